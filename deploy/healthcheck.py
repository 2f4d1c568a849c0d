"""`healthcheck.py PORT` exits with 0 if the service on that port of this container is ready."""

import http.client
import ssl
import sys

# The gateway may speak HTTPS, with a certificate for its public name. No secret is sent.
unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
unchecked.check_hostname, unchecked.verify_mode = False, ssl.CERT_NONE
address, causes = ("127.0.0.1", int(sys.argv[1])), []
for service in (
    http.client.HTTPConnection(*address, timeout=8),
    http.client.HTTPSConnection(*address, timeout=8, context=unchecked),
):
    try:
        service.request("GET", "/readyz")
        answer = service.getresponse()
        sys.exit(0 if answer.status == 200 else answer.read().decode())
    except (OSError, http.client.HTTPException) as error:
        causes.append(str(error))
sys.exit("; with TLS: ".join(causes))

"""`healthcheck.py PORT` exits with 0 if the service on that port of this container is ready."""

import http.client
import sys

service = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=8)
try:
    service.request("GET", "/readyz")
    answer = service.getresponse()
    sys.exit(0 if answer.status == 200 else answer.read().decode())
except (OSError, http.client.HTTPException) as error:
    sys.exit(str(error))

# The image of the three services and of every command. Its context is the repository's root.
FROM python:3.11.12-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY shared shared
COPY services services
RUN python -m venv /app/venv && /app/venv/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11.12-slim-bookworm
COPY --from=build /app/venv /app/venv
COPY deploy/healthcheck.py /app/healthcheck.py
# A new volume takes its owner from the folder on which it is first mounted.
RUN useradd --uid 10001 --user-group --home-dir /data --no-create-home pilewatch \
    && chmod 0644 /app/healthcheck.py \
    && install -d -o 10001 -g 10001 -m 0700 /data /data/secrets /data/broker \
    && install -d -o 10001 -g 10001 -m 0755 /data/for-database /data/for-grafana
ENV PATH=/app/venv/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["pilewatch"]

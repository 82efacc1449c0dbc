# Build from the project's root: docker build -f deploy/Dockerfile -t l6cast .
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY adapters adapters
COPY gateway gateway
COPY transcoders transcoders
RUN python -m venv /opt/l6cast && /opt/l6cast/bin/pip install --no-cache-dir .

FROM python:3.12-slim
COPY --from=build /opt/l6cast /opt/l6cast
RUN useradd --system --uid 10001 --groups dialout l6cast && install -d -o l6cast /var/lib/l6cast
ENV PATH=/opt/l6cast/bin:$PATH
USER l6cast
EXPOSE 2101 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health', timeout=4)"]
ENTRYPOINT ["l6cast"]
CMD ["serve", "-c", "/etc/l6cast/l6cast.toml"]

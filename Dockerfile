FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv /opt/pfar \
 && /opt/pfar/bin/pip install --no-cache-dir --only-binary :all: -r requirements.txt
COPY pyproject.toml README.md ./
COPY pfar_engine pfar_engine
COPY service service
RUN /opt/pfar/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/pfar /opt/pfar
# The data folder is open to all, like /tmp, so that the container can run under any uid.
RUN useradd --uid 10001 --no-create-home pfar \
 && install -d -o pfar -m 1777 /var/lib/pfar \
 && install -d -o pfar -m 755 /var/cache/pfar
ENV PATH=/opt/pfar/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/pfar \
    PFAR_DATA_DIR=/var/lib/pfar \
    MALLOC_ARENA_MAX=2
USER 10001
# The cache is kept by processor model. On another model, a container compiles once more.
RUN python -c "import pfar_engine; pfar_engine.warm_up()" && chmod -R a+rX /var/cache/pfar
# Nothing else is written to, so the root may be read-only. Jobs are in the first.
VOLUME ["/var/lib/pfar", "/tmp"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["pfar"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]

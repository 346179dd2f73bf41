# One image for the web server and the workers. docs/deployment.md describes its use.
FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 \
    SESTUDIO_DATA_DIR=/var/lib/sestudio \
    NUMBA_CACHE_DIR=/var/cache/sestudio

WORKDIR /usr/src/sestudio
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml setup.py README.md ./
COPY docs docs
COPY estimation estimation
COPY sestudio sestudio
COPY frontend frontend
RUN pip install --no-cache-dir --no-deps .

RUN useradd --uid 10001 --home-dir "$SESTUDIO_DATA_DIR" sestudio \
    && install --directory --owner sestudio "$SESTUDIO_DATA_DIR" "$NUMBA_CACHE_DIR"
USER 10001
WORKDIR /var/lib/sestudio

# Compiled now, so that a container starts quickly. Another kind of processor compiles them again.
RUN ["python", "-c", "from estimation.warmup import compile_kernels; compile_kernels(print)"]

EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
CMD ["gunicorn", "--config", "python:sestudio.gunicorn", "--bind", "0.0.0.0:8000"]

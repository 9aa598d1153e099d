# One image for Ray's head, its workers and the run. From the checkout:
#   docker build -f deploy/Dockerfile -t colme-dist:0.2.0 .
ARG PYTHON_IMAGE=python:3.13.15-slim-trixie
FROM $PYTHON_IMAGE

# With usage reports off, Ray's head still reports that they are off, unless it has no URL to do it at.
# It also asks the cloud's metadata address which cloud this is, unless its home has this file.
ENV RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
RUN useradd --uid 1000 --create-home colme && install -d -o colme -g colme /work /work/runs \
    && echo '{}' > /home/colme/ray_bootstrap_config.yaml
WORKDIR /work

COPY deploy/requirements.txt /src/
RUN pip install --no-cache-dir --only-binary :all: -r /src/requirements.txt

# A first run fills the caches of kernels and fonts. They stay writable for any user the image is run as.
COPY . /src/
RUN pip install --no-cache-dir --no-deps /src && pip check && cp /src/deploy/demo.toml . \
    && runuser -u colme -- colme run demo.toml --engine inline --set ticks=20 --out runs/first \
    && rm -r runs/first && chmod -R a+rwX /home/colme

USER 1000:1000
ENV HOME=/home/colme USER=colme PYTHONUNBUFFERED=1 RAY_AUTH_MODE=token
CMD ["colme", "--help"]

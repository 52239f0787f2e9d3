FROM python:3.11-slim

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY pricing pricing
COPY migrations migrations
COPY workers workers
RUN PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
    pip install --no-cache-dir . \
    && useradd --create-home --uid 10001 pricing

USER pricing
WORKDIR /home/pricing
CMD ["pricing", "--help"]

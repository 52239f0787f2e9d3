FROM python:3.11-slim

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY pricing pricing
COPY migrations migrations
COPY workers workers
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && useradd --create-home --uid 10001 pricing

USER pricing
WORKDIR /home/pricing
CMD ["pricing", "--help"]

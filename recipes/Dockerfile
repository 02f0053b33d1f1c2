# From the top of a clone:
#
#   docker build -f recipes/Dockerfile -t destruct-sv:0.1.0 .
#   apptainer build destruct.sif docker-daemon://destruct-sv:0.1.0

# The full image has the compiler and autotools that parasail needs on ARM, where it has no wheel.
FROM python:3.13-bookworm AS build
COPY pyproject.toml README.md LICENSE /source/
COPY destruct /source/destruct
RUN python -m venv /opt/destruct && /opt/destruct/bin/pip install --no-cache-dir '/source[plot,cluster]'

FROM python:3.13-slim-bookworm
# Nextflow measures its tasks with ps.
RUN apt-get update && apt-get install --yes --no-install-recommends procps && rm -r /var/lib/apt/lists
COPY --from=build /opt/destruct /opt/destruct
ENV PATH=/opt/destruct/bin:$PATH DESTRUCT_CACHE_DIR=/opt/destruct-cache
RUN destruct compile && chmod -R a+rX /opt/destruct-cache
CMD ["destruct", "--help"]

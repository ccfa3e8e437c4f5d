# From the repository's root: docker build -f deploy/Dockerfile -t roundcast .
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.lock /source \
    && rm -r /source \
    && useradd --uid 1000 --create-home roundcast \
    && install -d -o roundcast /project

USER roundcast
ENV MPLCONFIGDIR=/tmp/matplotlib
WORKDIR /project
EXPOSE 4200
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import httpx; httpx.get('http://127.0.0.1:4200/api/health', trust_env=False).raise_for_status()"]
ENTRYPOINT ["roundcast"]
# Without ROUNDCAST_PASSWORD, it makes a password and keeps it in the project's .roundcast/password.
CMD ["serve", "--host", "0.0.0.0"]

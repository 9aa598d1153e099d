# `docker compose up`, then open http://localhost:3000. See docs/deployment.md.
name: colme

x-colme: &colme
  image: &image colme-dist:0.2.0
  pull_policy: never  # `setup` builds it
  user: &user ${COLME_USER:-1000:1000}
  init: true
  shm_size: 512mb
  environment:
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN_PATH: /secrets/token
    RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES: "400000000"  # so that it fits in shm_size
    RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S: "0"  # the run has stopped by the time that a node does
    RAY_USAGE_STATS_ENABLED: "0"
    RAY_USAGE_STATS_REPORT_URL: nowhere  # see deploy/Dockerfile
  volumes:
    - secrets:/secrets:ro

# Spelled out, since Compose takes a bare `data:/work/input` for a named volume.
x-results: &results
  type: bind
  source: ${COLME_RESULTS:-./runs}
  target: /work/runs
  bind: {create_host_path: true}

x-patience: &patience
  interval: 5s
  timeout: 10s
  retries: 6
  start_period: 2m

x-ray-health: &ray-health
  <<: *patience
  test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:52365/api/healthz')"]

services:
  # Makes Ray's token and the fleet's key, and exits. It is root because Docker makes new volumes and folders for root.
  setup:
    image: *image
    build: {context: ., dockerfile: deploy/Dockerfile}
    pull_policy: build
    user: "0:0"
    network_mode: none
    command:
      - sh
      - -ec
      - |
        umask 077
        for secret in /secrets/token /secrets/fleet.key; do
          test -s $$secret || python -c 'import secrets; print(secrets.token_hex(32))' > $$secret
          chown ${COLME_USER:-1000:1000} $$secret
        done
        find /work/runs -maxdepth 0 -user root -empty -exec chown ${COLME_USER:-1000:1000} {} +
    volumes:
      - secrets:/secrets
      - *results

  head:
    <<: *colme
    command: >-
      ray start --block --head --port=6379 --num-cpus=0 --include-dashboard=false --include-log-monitor=false
    restart: &patient-start on-failure:3  # on a busy machine Ray may give up as it starts
    cpus: 1
    healthcheck: *ray-health
    depends_on:
      setup: {condition: service_completed_successfully}

  worker:
    <<: *colme
    command: ray start --block --address=head:6379 --num-cpus=${COLME_WORKER_CPUS:-1} --include-log-monitor=false
    restart: *patient-start
    cpus: ${COLME_WORKER_CPUS:-1}
    deploy:
      replicas: ${COLME_WORKERS:-2}
    healthcheck: *ray-health
    depends_on:
      head: {condition: service_healthy}

  run:
    <<: *colme
    command: >-
      colme run --address head:6379 --metrics-host 0.0.0.0 --metrics-port 9464
      --pace ${COLME_PACE:-10} ${COLME_SCENARIO:-demo.toml}
    cpus: 1
    stop_grace_period: 1m  # to save what is done
    volumes:
      - secrets:/secrets:ro
      - type: bind
        source: ${COLME_INPUT:-./examples}
        target: /work/input
        read_only: true
        bind: {create_host_path: false}
      - *results
    healthcheck:
      <<: *patience
      # Not a scrape, which a finished run would take for Prometheus's last.
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 9464))"]
    depends_on:
      head: {condition: service_healthy}
      worker: {condition: service_healthy, required: false}  # the run waits for one that starts again
      prometheus: {condition: service_healthy}
      mosquitto: {condition: service_healthy, required: false}

  prometheus:
    image: prom/prometheus:v3.13.2
    cpus: 1
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *patience
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    image: grafana/grafana:13.1.3
    cpus: 1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anyone on this machine may look and nobody can log in, so there is no password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/colme.json
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/colme.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/colme.yml:ro
      - ./deploy/grafana/colme.json:/etc/grafana/dashboards/colme.json:ro
    healthcheck:
      <<: *patience
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    depends_on:
      prometheus: {condition: service_healthy}

  mosquitto:
    profiles: [live, sample]
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    cpus: 1
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./deploy/live/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    healthcheck:
      <<: *patience
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -t, health, -n]

  # The synthetic sample as live devices.
  devices:
    profiles: [sample]
    image: *image
    pull_policy: never
    init: true
    command: python /work/examples/publish_devices.py /work/examples/readings.csv --host mosquitto --port 1883
    cpus: 1
    volumes:
      - ./examples:/work/examples:ro
    depends_on:
      setup: {condition: service_completed_successfully}
      mosquitto: {condition: service_healthy}

  # Three agents of the demo fleet as real devices. The host's name has the agent's id.
  device-0: &device
    profiles: [real]
    image: *image
    pull_policy: never
    user: *user
    init: true
    hostname: device-0
    command:
      - sh
      - -ec
      - |
        colme device export /work/examples/real_devices.toml --out /tmp/fleet
        ln -sf /secrets/fleet.key /tmp/fleet
        exec python /tmp/fleet/main.py $${HOSTNAME#device-}
    cpus: 1
    logging: {driver: local}  # which keeps its size down, as a device prints at every tick
    volumes:
      - secrets:/secrets:ro
      - ./examples:/work/examples:ro
    depends_on:
      run: {condition: service_healthy}
  device-1: {<<: *device, hostname: device-1}
  device-2: {<<: *device, hostname: device-2}

volumes:
  secrets:
  prometheus:

# Laid over docker-compose.yml: stand-ins for the base images, and a network with no way out.
x-colme: &colme
  image: colme-stand-in/colme-dist

services:
  setup:
    <<: *colme
    build:
      args: {PYTHON_IMAGE: colme-stand-in/base}
      network: none
  head: *colme
  worker: *colme
  run: *colme
  devices: *colme
  device-0: *colme
  device-1: *colme
  device-2: *colme
  # These two get the user and the command of their real images.
  prometheus:
    image: colme-stand-in/base
    user: nobody
    command: prometheus --config.file=/etc/prometheus/prometheus.yml --storage.tsdb.path=/prometheus
    ports: !reset []
  mosquitto:
    image: colme-stand-in/base
    command: mosquitto -c /mosquitto/config/mosquitto.conf
    ports: !reset []
  grafana: {profiles: [never]}  # Debian has none

networks:
  default: {internal: true}

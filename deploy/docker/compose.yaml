# FOREWARN_HOST=cloud.example.org docker compose up -d --build
# `docker compose logs cloud` then shows the link that creates the admin.
services:
  cloud:
    image: forewarn-cloud
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
      args:
        VERSION: ${FOREWARN_VERSION:-}
    command:
      - serve
      - --data=/data
      - --https=:8443
      - --mqtts=:8883
      - --mqtt=off
      - --tls-name=${FOREWARN_HOST:?set it to the name or address by which gateways reach this machine}
    # Links and enrolment codes carry the inner ports, so keep both sides the same.
    ports:
      - "8443:8443"
      - "8883:8883"
    volumes:
      - data:/data
    restart: unless-stopped
    stop_grace_period: 1m
    read_only: true
    tmpfs:
      - /tmp:mode=1777
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits:
      nofile: 524288

volumes:
  data:

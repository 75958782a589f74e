# From the repository's root: docker build -f deploy/docker/Dockerfile -t forewarn-cloud .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=
RUN mkdir -p /image/usr/bin /image/data /image/tmp /image/etc/ssl/certs \
 && CGO_ENABLED=0 go build -trimpath -o /image/usr/bin/forewarn-cloud \
      -ldflags "-s -w -X github.com/forewarn-ews/forewarn/internal/host/cli.version=${VERSION#v}" ./cmd/cloud \
 && deploy/notices.sh /image/usr/bin/forewarn-cloud > /image/notices.txt \
 && cp /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ \
 && chown 65532:65532 /image/data /image/tmp

FROM scratch
COPY --from=build /image /
USER 65532:65532
VOLUME /data
EXPOSE 8443 8883
HEALTHCHECK --interval=30s --timeout=15s --start-period=5m CMD ["/usr/bin/forewarn-cloud", "health"]
ENTRYPOINT ["/usr/bin/forewarn-cloud"]
CMD ["serve", "--data", "/data", "--https", ":8443", "--mqtts", ":8883", "--mqtt", "off"]

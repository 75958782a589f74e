# For a cloud started with --metrics 127.0.0.1:9464. List every process of a cluster.
rule_files: [forewarn.rules.yml]
scrape_configs:
  - job_name: forewarn
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9464"]

# A whole configuration for one host. To add to your own, copy the job and the rule file.
rule_files: [alerts.yml]

scrape_configs:
  - job_name: mwrp # MwrpUnwatched expects this name
    scrape_interval: 1s
    static_configs:
      - targets: ["127.0.0.1:7140"]
    # Off loopback, with the token of an account that has the role monitor:
    # scheme: https
    # authorization: {credentials_file: /etc/prometheus/mwrp.token}

# For `promtool test rules`. Each alert has a node that must raise it, and one that must not.
rule_files:
  - ../docs/operating/alerts.yml
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{instance="well",job="leasehold"}', values: 1x40}
      - {series: 'up{instance="ill",job="leasehold"}', values: 0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdDown
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical, job: leasehold}
            exp_annotations: {summary: "The node does not answer scrapes."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_ready{instance="well"}', values: 1x38 0 1}
      - {series: 'leasehold_ready{instance="ill"}', values: 0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdNotReady
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical}
            exp_annotations: {summary: "The node serves no local reads. Run leasehold status."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_waiting{instance="well"}', values: 0x39 1}
      - {series: 'leasehold_waiting{instance="ill"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdWaiting
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical}
            exp_annotations: {summary: "The node cannot go on by itself. leasehold status says what it waits for."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_disk_hung{instance="well"}', values: 0x40}
      - {series: 'leasehold_disk_hung{instance="ill"}', values: 0x39 1}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdDiskHung
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical}
            exp_annotations: {summary: "The node's disk has stopped answering."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_clock{state="trusted",instance="well"}', values: 1x40}
      - {series: 'leasehold_clock{state="broken",instance="well"}', values: 0x40}
      - {series: 'leasehold_clock{state="trusted",instance="ill"}', values: 0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdClockNotTrusted
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical, state: trusted}
            exp_annotations: {summary: "The node's clock is beyond epsilon, or has jumped."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_peer_twin{peer="2",instance="well"}', values: 0x40}
      - {series: 'leasehold_peer_twin{peer="2",instance="ill"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdTwin
        exp_alerts:
          - exp_labels: {instance: ill, severity: critical, peer: "2"}
            exp_annotations: {summary: "Two processes have the id 2. Stop one."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_peer_link_error{peer="2",instance="well"}', values: 0x37 1x2}
      - {series: 'leasehold_peer_link_error{peer="2",instance="ill"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdLinkDown
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning, peer: "2"}
            exp_annotations: {summary: "Node 2 is unreachable or refused."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_leader_changes_total{instance="well"}', values: 7x35 9x4}
      - {series: 'leasehold_leader_changes_total{instance="ill"}', values: 0+1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdLeaderUnsteady
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "The leader keeps changing. Is delta too low?"}
  - interval: 1m
    input_series:
      - {series: 'leasehold_lag_batches{instance="well"}', values: 900x40}
      - {series: 'leasehold_lag_batches{instance="ill"}', values: 1100x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdLagging
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "The node is not catching up."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_data_bytes{instance="well"}', values: 79x40}
      - {series: 'leasehold_quota_bytes{instance="well"}', values: 100x40}
      - {series: 'leasehold_data_bytes{instance="ill"}', values: 81x40}
      - {series: 'leasehold_quota_bytes{instance="ill"}', values: 100x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdQuotaNear
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "The data is above 80% of the quota."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_outcome_unknown_total{instance="well"}', values: 0x36 5x3}
      - {series: 'leasehold_outcome_unknown_total{instance="ill"}', values: 0+1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdWritesOfUnknownOutcome
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "Writes keep timing out."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_certificate_expiry_timestamp_seconds{port="peer",file="authority",instance="well"}', values: 1900800x40}
      - {series: 'leasehold_certificate_expiry_timestamp_seconds{port="peer",file="authority",instance="ill"}', values: 1728000x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdCertificateEnding
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning, port: peer, file: authority}
            exp_annotations: {summary: "The peer authority ends within three weeks."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_reload_failed{instance="well"}', values: 1x20 0x19}
      - {series: 'leasehold_reload_failed{instance="ill"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdReloadFailed
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "An old password or certificate is still in use. The log says why."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_sync_duration_seconds_bucket{le="0.05",instance="well"}', values: 0+995x40}
      - {series: 'leasehold_sync_duration_seconds_bucket{le="0.1",instance="well"}', values: 0+1000x40}
      - {series: 'leasehold_sync_duration_seconds_bucket{le="+Inf",instance="well"}', values: 0+1000x40}
      - {series: 'leasehold_sync_duration_seconds_bucket{le="0.05",instance="ill"}', values: 0+980x40}
      - {series: 'leasehold_sync_duration_seconds_bucket{le="0.1",instance="ill"}', values: 0+1000x40}
      - {series: 'leasehold_sync_duration_seconds_bucket{le="+Inf",instance="ill"}', values: 0+1000x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdSlowSyncs
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "One in a hundred syncs takes over 50 ms."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_commit_duration_seconds_bucket{le="0.25",instance="well"}', values: 0+995x40}
      - {series: 'leasehold_commit_duration_seconds_bucket{le="0.5",instance="well"}', values: 0+1000x40}
      - {series: 'leasehold_commit_duration_seconds_bucket{le="+Inf",instance="well"}', values: 0+1000x40}
      - {series: 'leasehold_commit_duration_seconds_bucket{le="0.25",instance="ill"}', values: 0+980x40}
      - {series: 'leasehold_commit_duration_seconds_bucket{le="0.5",instance="ill"}', values: 0+1000x40}
      - {series: 'leasehold_commit_duration_seconds_bucket{le="+Inf",instance="ill"}', values: 0+1000x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdSlowCommits
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations: {summary: "One in a hundred commits takes over 250 ms."}
  - interval: 1m
    input_series:
      - {series: 'leasehold_request_duration_seconds_bucket{kind="read",le="0.1",instance="well"}', values: 0+995x40}
      - {series: 'leasehold_request_duration_seconds_bucket{kind="read",le="0.25",instance="well"}', values: 0+1000x40}
      - {series: 'leasehold_request_duration_seconds_bucket{kind="read",le="+Inf",instance="well"}', values: 0+1000x40}
      - {series: 'leasehold_request_duration_seconds_bucket{kind="read",le="0.1",instance="ill"}', values: 0+980x40}
      - {series: 'leasehold_request_duration_seconds_bucket{kind="read",le="0.25",instance="ill"}', values: 0+1000x40}
      - {series: 'leasehold_request_duration_seconds_bucket{kind="read",le="+Inf",instance="ill"}', values: 0+1000x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: LeaseholdSlowReads
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning, kind: read}
            exp_annotations: {summary: "One in a hundred reads takes over 100 ms."}

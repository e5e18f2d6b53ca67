# Example Prometheus rules, for nodes that are scraped as the job "leasehold".
# The limits on latency suit delta = 100ms. Scale them with yours.
groups:
  - name: leasehold
    rules:
      - alert: LeaseholdDown
        expr: up{job="leasehold"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The node does not answer scrapes."
      - alert: LeaseholdNotReady
        expr: leasehold_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The node serves no local reads. Run leasehold status."
      - alert: LeaseholdWaiting
        expr: leasehold_waiting == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The node cannot go on by itself. leasehold status says what it waits for."
      - alert: LeaseholdDiskHung
        expr: leasehold_disk_hung == 1
        labels: {severity: critical}
        annotations:
          summary: "The node's disk has stopped answering."
      - alert: LeaseholdClockNotTrusted
        expr: leasehold_clock{state="trusted"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The node's clock is beyond epsilon, or has jumped."
      - alert: LeaseholdTwin
        expr: leasehold_peer_twin == 1
        labels: {severity: critical}
        annotations:
          summary: "Two processes have the id {{ $labels.peer }}. Stop one."
      - alert: LeaseholdLinkDown
        expr: leasehold_peer_link_error == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Node {{ $labels.peer }} is unreachable or refused."
      - alert: LeaseholdLeaderUnsteady
        expr: increase(leasehold_leader_changes_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "The leader keeps changing. Is delta too low?"
      - alert: LeaseholdLagging
        expr: leasehold_lag_batches > 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The node is not catching up."
      - alert: LeaseholdQuotaNear
        expr: leasehold_data_bytes / leasehold_quota_bytes > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The data is above 80% of the quota."
      - alert: LeaseholdWritesOfUnknownOutcome
        expr: rate(leasehold_outcome_unknown_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Writes keep timing out."
      - alert: LeaseholdCertificateEnding
        expr: leasehold_certificate_expiry_timestamp_seconds - time() < 21 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.port }} {{ $labels.file }} ends within three weeks."
      - alert: LeaseholdReloadFailed
        expr: leasehold_reload_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "An old password or certificate is still in use. The log says why."
      - alert: LeaseholdSlowSyncs
        expr: histogram_quantile(0.99, rate(leasehold_sync_duration_seconds_bucket[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One in a hundred syncs takes over 50 ms."
      - alert: LeaseholdSlowCommits
        expr: histogram_quantile(0.99, rate(leasehold_commit_duration_seconds_bucket[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One in a hundred commits takes over 250 ms."
      - alert: LeaseholdSlowReads
        expr: histogram_quantile(0.99, rate(leasehold_request_duration_seconds_bucket{kind="read"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One in a hundred reads takes over 100 ms."

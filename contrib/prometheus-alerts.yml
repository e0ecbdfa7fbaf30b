groups:
  - name: spoolgate
    rules:
      - alert: SpoolgateDown
        expr: up{job="spoolgate"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "A node does not answer, and senders may be refused." }
      - alert: SpoolgateStageStalled
        expr: spoolgate_stage_stalled == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "The stage {{ $labels.stage }} makes no progress on {{ $labels.instance }}. See its log." }
      - alert: SpoolgateWorkSetAside
        expr: max by (stage) (spoolgate_set_aside) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Work keeps failing in the stage {{ $labels.stage }}, and is set aside. See spoolgate status." }
      - alert: SpoolgateJobsHeld
        expr: max(spoolgate_jobs{state="held"}) > 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "Jobs wait for an operator. See spoolgate job list --state held." }
      - alert: SpoolgateJobsStuck
        expr: max(spoolgate_jobs{state="received"}) > 0
        for: 15m
        labels: { severity: critical }
        annotations: { summary: "Jobs are not getting through the rules. See the log." }
      - alert: SpoolgateDeliveriesFailed
        expr: max(spoolgate_deliveries{state=~"failed|held"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Deliveries have failed or are held. See spoolgate delivery list." }
      - alert: SpoolgateDeliveriesRetrying
        expr: max(spoolgate_deliveries{state="retrying"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "A destination has been failing for an hour. See spoolgate destination list." }
      - alert: SpoolgateSessionDown
        expr: max(spoolgate_sessions{state="retrying"}) > 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "A host printer session is not connected. See spoolgate session list." }
      - alert: SpoolgateSendersRefused
        expr: increase(spoolgate_refusals_total[15m]) > 0
        for: 0m
        labels: { severity: warning }
        annotations: { summary: "Senders are being refused. The log says who and why." }
      - alert: SpoolgateAlertsOpen
        expr: max(spoolgate_alerts) > 0
        for: 0m
        labels: { severity: warning }
        annotations: { summary: "Something needs an operator, such as a late report or a document without a recipient. See spoolgate alert list." }
      - alert: SpoolgateDiskLow
        expr: spoolgate_disk_free_bytes < 5e9
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The data folder has under 5 GB left. A full disk refuses jobs." }
      - alert: SpoolgateRulesNotInForce
        expr: spoolgate_rules_current == 0 or spoolgate_rules_agree == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "A reload was refused, or the nodes have different rules." }

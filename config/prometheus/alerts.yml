# "critical" means that riders are not being matched, or soon will not be; "warning" can wait for working
# hours. After a change, run: promtool test rules alerts.test.yml
groups:
  - name: uroad
    rules:
      - alert: UroadRegionNotMatching
        # Looking back keeps a region in sight when its series vanish with its only instance.
        expr: |
          max by (region) (max_over_time(uroad_region_ready[6h]))
            unless on (region) uroad_region_ready == 1
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: No instance is matching {{ $labels.region }}.
          description: |
            Its trips wait in Kafka, and some will expire. If no instance is up, start one. Otherwise
            read the logs: the owner may be preparing a new map, restoring, or waiting for Kafka or the
            schema registry. For a region removed on purpose, silence this; it ends after six hours.

      - alert: UroadRegionParked
        # Looking back bridges the moments in which a new attempt gets as far as matching.
        expr: max by (region) (max_over_time(uroad_region_parked[1m])) == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.region }} is parked."
          description: |
            Its trips wait in Kafka, and some will expire. The other regions go on. /readyz, the status
            page and the log of the instance that holds it give the cause and the remedy. It is tried
            again every minute, so it resumes by itself once the cause is gone.

      - alert: UroadWindowsStalled
        expr: |
          time() - (uroad_last_window_timestamp_seconds > 0) > 3 * uroad_window_length_seconds
            and uroad_region_ready == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has stopped closing windows in {{ $labels.region }}."
          description: |
            Look at the consumer lag: after downtime a region catches up before it matches. Without lag,
            check the instance's clock, processor and log, then restart it. That is safe, as its state
            is in Kafka.

      - alert: UroadBrokerUnreachable
        expr: uroad_broker_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot reach Kafka."
          description: |
            Check the brokers, the network to their advertised addresses, and whether a password or a
            certificate has expired. uroad resumes by itself when a broker answers.

      - alert: UroadKafkaTokenFailing
        expr: uroad_kafka_token_failing == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot get a new OAuth token for Kafka."
          description: |
            Matching goes on until the old token expires, and resumes by itself with a new one. The log
            gives the provider's answer. If the client's secret has expired, replace it and restart.

      - alert: UroadRegistryFailing
        expr: increase(uroad_registry_errors_total[2m]) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is waiting for the schema registry."
          description: |
            Records wait in Kafka until it answers; none is lost. The log gives the cause. For 401 or
            403, correct the credentials under [registry] and restart; otherwise restore the registry.

      - alert: UroadNoMatches
        expr: |
          sum by (region) (increase(uroad_unmatched_riders_total{reason!="cancelled"}[30m])) > 50
            unless sum by (region) (increase(uroad_assignments_total{status="assigned"}[30m])) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Riders in {{ $labels.region }} have all gone without a ride for half an hour.
          description: |
            Look at the reasons on the dashboard. For no_driver, check that offers still arrive and are
            not dead letters, and that the speed factor is sensible. For price_too_low, check
            rate_cents_per_km and the unit of the app's price limits.

      - alert: UroadInstanceDown
        expr: up{job="uroad"} == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          description: |
            Other instances take over its regions. Its last log lines say why it stopped; if there are
            none, look for a kill for want of memory. If it is running, check its "listen" setting.

      - alert: UroadRestartingRepeatedly
        expr: increase(uroad_restarts_total[15m]) > 3
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.region "Intake" }} keeps starting again on {{ $labels.instance }}.'
          description: |
            Nothing is lost or doubled, but matching pauses each time. The log gives each cause. Look for
            brokers that restart, a registry that is down, a starved instance, or two deployments with
            one application_id.

      - alert: UroadWindowsSlow
        expr: |
          rate(uroad_window_seconds_sum[10m]) / rate(uroad_window_seconds_count[10m])
            > (uroad_window_length_seconds > 0) / 2
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Windows in {{ $labels.region }} take over half their length to solve and commit.
          description: |
            Find the slow stage on the dashboard. If it is commit, look at Kafka. Otherwise give the
            instance more cores, add instances so that each has fewer regions, or lengthen the window.

      - alert: UroadRidersDeferred
        expr: sum by (region) (uroad_deferred_riders) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Windows in {{ $labels.region }} keep reaching the limit on candidate pairs.
          description: |
            The most urgent riders are matched and the rest wait. After a crowd this passes by itself.
            If it lasts and windows are slow, add cores or lengthen the window. Otherwise raise
            max_candidate_pairs as far as memory allows, or split the region.

      - alert: UroadFallingBehind
        expr: sum by (region, topic) (uroad_consumer_lag_records) > 10000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: '{{ or $labels.region "Intake" }} is over 10,000 events behind on {{ $labels.topic }}.'
          description: |
            Lag that falls is a backlog being cleared. If it grows at intake, add instances, up to the
            topic's number of partitions. A region runs on one instance: give that more cores, or split
            the region.

      - alert: UroadDeadLetters
        expr: |
          sum by (code) (rate(uroad_dead_letters_total[5m]))
            / scalar(sum(rate(uroad_input_records_total[5m]))) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Over 1% of input records are refused as {{ $labels.code }}.
          description: |
            Those people get no answer. Read the dead-letters topic: the uroad.error header names the
            field and the cause. Correct the producer, then send again the trips that are still ahead.

      - alert: UroadMisspeltFields
        expr: sum by (topic, field) (increase(uroad_near_miss_fields_total[30m])) > 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Records on {{ $labels.topic }} seem to misspell {{ $labels.field }}.
          description: |
            These trips are matched without what the field asks for. The log gives the spelling; correct the
            producer. If it is a field of the app's own, silence this for that topic and field.

      - alert: UroadReloadFailed
        expr: uroad_reload_failed == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} could not take its new configuration or maps."
          description: |
            It goes on with the old ones. The status page and the log name the file and the fault. Mend it
            and send SIGHUP again before any restart, which would have no old ones to go on with.

      - alert: UroadUnknownCancellations
        # A tombstone that names no region goes to them all and is unknown in all but one. So this counts
        # tombstones once, at intake, and takes off those that some region knew.
        expr: |
          sum(increase(uroad_tombstones_total[30m]))
            - sum(increase(uroad_cancellations_total{trip="known"}[30m]))
            > clamp_min(sum(increase(uroad_tombstones_total[30m])) / 4, 20)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Over a quarter of cancellations name no known trip.
          description: |
            People who have cancelled may still be matched. Check that each tombstone is on its trip's topic
            and keyed by the trip's own id, not by a user's or a row's. An app that sends tombstones over
            an hour after a trip's last time also raises this, and does no harm.

      - alert: UroadUnknownDeclines
        expr: |
          sum(increase(uroad_unknown_declines_total[30m]))
            > clamp_min(sum(increase(uroad_withdrawals_total{cause="declined"}[30m])), 20)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Most declines name no standing assignment.
          description: |
            People who have declined may still be expected to ride. Check that the app sends the
            assignment_id as it got it, and not the id of the request or the offer.

      - alert: UroadFrequentWithdrawals
        expr: |
          sum by (region, cause) (increase(uroad_withdrawals_total[30m]))
            > on (region) group_left
              clamp_min(sum by (region) (increase(uroad_assignments_total{status="assigned"}[30m])) / 2, 20)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Over half of the matches in {{ $labels.region }} are withdrawn as {{ $labels.cause }}.
          description: |
            For rider_changed or driver_changed, look for an app that alters trips as it sends them again.
            For declined, look at the prices, the detours and the late rides on the dashboard.

      - alert: UroadRidesLate
        expr: sum by (region) (increase(uroad_late_assignments_total[15m])) > 20
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Traffic is making standing rides in {{ $labels.region }} late.
          description: |
            Their people have been told the new times with late_s, and the rides stand. If the roads are
            not in fact slow, check the road-conditions feed, and any profile or speeds just reloaded.

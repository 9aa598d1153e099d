# Has a Prometheus Operator scrape the coordinator, which runs in the head's pod.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: colme
  labels:
    release: prometheus  # must match your Prometheus's podMonitorSelector
spec:
  selector:
    matchLabels:
      app.kubernetes.io/part-of: colme
  podMetricsEndpoints:
    - port: colme-metrics
      interval: 5s

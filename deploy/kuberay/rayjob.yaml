# A paced run on a Ray cluster of its own. Set the image to where you pushed it. See docs/deployment.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: colme
spec:
  entrypoint: colme run four-class --address auto --pace 10 --metrics-host 0.0.0.0 --metrics-port 9464
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 3600  # time to copy the results out of the head
  rayClusterSpec:
    rayVersion: 2.61.0
    authOptions:
      mode: token  # KubeRay makes the token, and keeps it in a Secret
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # the coordinator runs here, and no shard does
      template:
        metadata:
          labels:
            app.kubernetes.io/part-of: colme
        spec:
          securityContext: &non-root
            runAsNonRoot: true
            fsGroup: 1000
          containers:
            - name: head
              image: &image colme-dist:0.2.0
              env: &no-usage-reports  # see deploy/Dockerfile
                - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
                - {name: RAY_USAGE_STATS_REPORT_URL, value: nowhere}
              ports:
                - {name: gcs-server, containerPort: 6379}
                - {name: dashboard, containerPort: 8265}
                - {name: colme-metrics, containerPort: 9464}
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {cpu: "1", memory: 4Gi}
              volumeMounts:
                - {name: runs, mountPath: /work/runs}
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: colme-runs}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            securityContext: *non-root
            containers:
              - name: worker
                image: *image
                env: *no-usage-reports
                resources:
                  requests: {cpu: "1", memory: 2Gi}
                  limits: {cpu: "1", memory: 2Gi}

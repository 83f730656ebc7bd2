# A KubeRay job. Push the image of ./Dockerfile, put its name and your bucket below, and: kubectl apply -f rayjob.yaml
# KubeRay retries on a new cluster, so --out must be lasting storage; the retry then resumes.
# `authOptions` needs KubeRay 1.5.1 or newer.
# The agents' ports are fixed, or a node that starts slowly dies: see docs/cluster.md. KubeRay fixes the other two.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: abcix
spec:
  entrypoint: abcix reproduce --out s3://YOUR-BUCKET/abcix
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token # KubeRay makes the secret
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"
        object-store-memory: "500000000"
        dashboard-agent-grpc-port: "8266"
        runtime-env-agent-port: "8267"
      template:
        spec:
          securityContext: &unprivileged
            runAsNonRoot: true
            runAsUser: 1000
          containers:
            - name: head
              image: &image YOUR-REGISTRY/abcix
              envFrom: # AWS_ACCESS_KEY_ID and the like; only the head writes
                - secretRef:
                    name: abcix-storage
                    optional: true
              resources:
                requests: { cpu: "2", memory: 4Gi }
                limits: { cpu: "2", memory: 4Gi }
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 1
        maxReplicas: 50
        rayStartParams:
          object-store-memory: "200000000"
          dashboard-agent-grpc-port: "8266"
          runtime-env-agent-port: "8267"
        template:
          spec:
            securityContext: *unprivileged
            containers:
              - name: worker
                image: *image
                resources:
                  requests: { cpu: "4", memory: 3Gi }
                  limits: { cpu: "4", memory: 3Gi }

# Ray's cluster launcher on AWS: a lasting head, and spot workers that come and go with demand.
# Push the image of ./Dockerfile where the nodes can pull it, put its name below, and then:
#   pip install 'abcix[aws]'
#   ray up aws.yaml           # makes a token in ~/.ray/auth_token and ships it
#   ray dashboard aws.yaml    # forwards port 8265 to this machine
#   abcix submit grid --address http://127.0.0.1:8265 --out s3://YOUR-BUCKET/abcix
#   ray down aws.yaml
cluster_name: abcix
max_workers: 30
upscaling_speed: 2.0
idle_timeout_minutes: 3

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: YOUR-REGISTRY/abcix
  container_name: abcix
  run_options: ["--shm-size=1g", "--init", "--ulimit nofile=65536:65536"]

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # the driver has it to itself
    node_config:
      InstanceType: m6i.xlarge
  spot:
    min_workers: 0
    max_workers: 30
    resources: {}
    node_config:
      InstanceType: c6i.4xlarge
      InstanceMarketOptions:
        MarketType: spot

# The image has everything.
setup_commands: []
head_setup_commands: []
worker_setup_commands: []

# These run inside the container, so `ray stop` reaches only the Ray that an earlier `ray up` left there.
# The agents' ports are fixed, or a node that starts slowly dies: see docs/cluster.md.
head_start_ray_commands:
  - ray stop
  - >-
    ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
    --object-store-memory=500000000 --disable-usage-stats
    --dashboard-agent-grpc-port=8266 --runtime-env-agent-port=8267 --metrics-export-port=8080
worker_start_ray_commands:
  - ray stop
  - >-
    ray start --address=$RAY_HEAD_IP:6379 --object-store-memory=200000000 --disable-usage-stats
    --dashboard-agent-grpc-port=8266 --runtime-env-agent-port=8267 --metrics-export-port=8080

# Runs each example in a virtual environment of its own, since most of these libraries pin
# other versions than tamp-gym tests with. For example: make -C examples/rl torchrl

PYTHON ?= python3
VENVS ?= ../../.venv-examples
OUT ?= ../../out
TORCH ?= torch==2.13.0

needs_rllib = "ray[rllib]==2.61.0"
needs_torchrl = torchrl==0.15.0
needs_tianshou = tianshou==2.1.0
needs_zoo = rl_zoo3==2.9.2

.PHONY: all rllib torchrl tianshou zoo
all: rllib torchrl tianshou zoo

torchrl tianshou: %: $(VENVS)/%/installed
	$(VENVS)/$@/bin/python $@_ppo.py

# Ray stays on loopback and reports nothing. Even so it would ask the cloud providers' metadata
# addresses where it runs, unless its home folder has a cluster file, so it gets such a home.
rllib: $(VENVS)/rllib/installed
	mkdir -p $(OUT)/rllib
	echo "{}" > $(OUT)/rllib/ray_bootstrap_config.yaml
	XDG_CACHE_HOME=$${XDG_CACHE_HOME:-$$HOME/.cache} HOME=$(abspath $(OUT)/rllib) \
		RAY_USAGE_STATS_ENABLED=0 RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 \
		$(VENVS)/rllib/bin/python rllib_ppo.py

zoo: $(VENVS)/zoo/installed
	$(VENVS)/zoo/bin/python -m rl_zoo3.train --algo ppo --env TampGym/Unpack2-v0 \
		--gym-packages tamp_gym --conf-file zoo_ppo.yml --seed 10000 --num-threads 1 \
		--eval-freq 8192 --eval-episodes 100 --log-folder $(OUT)/zoo

# The library goes in last, so that its pins win. RLlib's takes Gymnasium back to 1.2.2.
$(VENVS)/%/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-compile $(TORCH)
	$(@D)/bin/pip install --quiet --no-compile --editable ../..
	$(@D)/bin/pip install --quiet --no-compile --no-warn-conflicts $(needs_$*)
	touch $@

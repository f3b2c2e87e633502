# Each target sets up its own virtual environment. ARGS goes on to the command: make test ARGS="-k lattice"
PYTHON ?= python3
# How many processes share the tests; 0 runs them in pytest's own.
JOBS ?= 2

# A sourced ROS is used as it is. Without one, ROS comes from PyPI's wheels.
VENV ?= $(if $(ROS_DISTRO),.venv-$(ROS_DISTRO),.venv)
BENCH_VENV := .venv-bench$(if $(ROS_DISTRO),-$(ROS_DISTRO))
ifdef SYSTEM_PACKAGES  # the distribution's NumPy, numba, OpenCV and cv_bridge, beside Jazzy's wheels
EXTRAS := ros-jazzy,
else ifndef ROS_DISTRO
EXTRAS := ros,
endif

# Those wheels start Python again with their libraries, unless this says that it has been done.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test stress lint bench docs kernels clean

demo: $(VENV)/ready
	$(VENV)/bin/msbp live demo --model body --follow-by raised_hand $(ARGS)

test: $(VENV)/ready-to-test
	-$(VENV)/bin/python test/ros/build_tf2_msgs.py
	$(VENV)/bin/python -m pytest -n $(JOBS) --dist loadfile $(ARGS)

stress: $(VENV)/ready-to-test
	MSBP_STOPS=$${MSBP_STOPS:-500} $(VENV)/bin/python -m pytest test/ros/test_stopping.py -k random $(ARGS)
	NUMBA_BOUNDSCHECK=1 $(VENV)/bin/python -m pytest -m clips test/trackers $(ARGS)

lint: $(VENV)/ready-to-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

bench: $(BENCH_VENV)/ready-to-bench
	-$(BENCH_VENV)/bin/python test/ros/build_tf2_msgs.py
	$(BENCH_VENV)/bin/msbp bench $(ARGS)

docs: $(VENV)/ready-to-test
	$(VENV)/bin/python docs/make_settings.py
	$(VENV)/bin/python docs/make_animation.py

kernels: $(VENV)/ready
	$(VENV)/bin/python test/support/kernel_list.py

clean:
	rm -rf .venv .venv-* build dist *.egg-info

PIP = $(@D)/bin/python -m pip --disable-pip-version-check --quiet

# On the system's packages, cv_bridge needs the system's NumPy ABI, and numba a newer coverage than theirs.
ifneq ($(ROS_DISTRO)$(SYSTEM_PACKAGES),)
VENV_FLAGS := --system-site-packages
PINS = "$$($(PYTHON) -c 'import numpy; print(f"numpy<{int(numpy.__version__[0]) + 1}")')" "coverage>=7.6.1"
endif

# Only one OpenCV may be installed: the system's where there is one, and one without windows where libGL is missing.
define install
	$(PIP) install --editable ".[$(EXTRAS)$(1)]" $(PINS)
	@if [ -n "$(VENV_FLAGS)" ] && $(PYTHON) -c 'import cv2' 2>/dev/null; then \
		$(PIP) uninstall --yes opencv-python; \
	elif ! $(@D)/bin/python -c 'import cv2' 2>/dev/null; then \
		$(PIP) uninstall --yes opencv-python && $(PIP) install --force-reinstall --no-deps "opencv-python-headless<5"; \
	fi
endef

$(VENV)/pyvenv.cfg $(BENCH_VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "Python 3.10 or newer is needed: set PYTHON")'
ifdef ROS_DISTRO
	@$(PYTHON) -c 'import rclpy' || { echo "$(PYTHON) is not ROS's Python: add PYTHON=/usr/bin/python3"; exit 1; }
endif
	$(PYTHON) -m venv $(VENV_FLAGS) $(@D) || { rm -rf $(@D); exit 1; }
	@touch $(@D)/COLCON_IGNORE

$(VENV)/ready: setup.py | $(VENV)/pyvenv.cfg
	$(call install,plot)
	@touch $@

# Rerun would bring a newer NumPy than the system's, on which the tests are meant to run.
COMMA := ,
$(VENV)/ready-to-test: setup.py | $(VENV)/pyvenv.cfg
	$(call install,test$(if $(VENV_FLAGS),,$(COMMA)rerun))
	@touch $(@D)/ready $@

$(VENV)/ready-to-lint: setup.py | $(VENV)/pyvenv.cfg
	$(call install,lint)
	@touch $@

$(BENCH_VENV)/ready-to-bench: setup.py | $(BENCH_VENV)/pyvenv.cfg
	$(PIP) install --editable ".[$(EXTRAS)bench]" $(if $(VENV_FLAGS),"coverage>=7.6.1")
	$(PIP) uninstall --yes opencv-python
	$(PIP) install --force-reinstall --no-deps "opencv-contrib-python<4.12"
	@touch $@

.PHONY: demo test test-deep wheel stubs openblas

# Estimates a DSGE model on US data and draws its figures.
demo: openblas
	cargo run --locked --release --package macrobayes-demo --config examples/demo/profile.toml

test: openblas
	cargo test --locked --tests
	cargo test --locked --doc

# The joint-distribution tests with ten times the chains. Run it when a sampler changes.
test-deep: openblas
	MACROBAYES_JOINT_SCALE=10 cargo test --locked --tests --no-fail-fast joint

# The Python package, which needs no system library. PROFILE=dev builds sooner and runs slower.
PROFILE = release
TOOLS = target/wheel-tools
wheel:
	.ci/python-env $(TOOLS) crates/python/requirements-build.txt
	rm -f target/wheels/macrobayes-*.whl
	$(TOOLS)/bin/maturin build --profile $(PROFILE) --interpreter $(TOOLS)/bin/python --out target/wheels

# The type stub of the Python classes. Run it when the keys of a spec change.
stubs: wheel
	$(TOOLS)/bin/pip install --quiet --no-deps --force-reinstall target/wheels/macrobayes-*.whl
	$(TOOLS)/bin/python -m macrobayes._stubs >crates/python/python/macrobayes/_families.pyi

openblas:
	@pkg-config --exists openblas 2>/dev/null || .ci/install libopenblas-dev pkg-config

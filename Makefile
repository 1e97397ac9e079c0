.PHONY: demo test openblas

# Estimates a DSGE model on US data and draws its figures.
demo: openblas
	cargo run --locked --release --example ireland_2004

test: openblas
	cargo test --locked --tests
	cargo test --locked --doc

openblas:
	@pkg-config --exists openblas 2>/dev/null || .ci/install libopenblas-dev pkg-config

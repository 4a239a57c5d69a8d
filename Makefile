# svpipe: build, run, test and install. `make help` lists the targets.

# Make must not expand what the user typed, so these reach the recipes only as CALL_<NAME>.
call_variables := BAM INPUTS REF OUT NORMAL SITES CATALOG REGION EXCLUDE PLOIDY THREADS OPTIONS
unexport $(call_variables)
$(foreach name,$(call_variables),$(eval export CALL_$(name) := $$(value $(name))))
MAKEOVERRIDES :=

# `make -f` works from any folder whose way to the checkout has no spaces.
root := $(dir $(lastword $(MAKEFILE_LIST)))
target := $(or $(CARGO_TARGET_DIR),$(root)target)
cargo_flags := --locked --manifest-path $(root)Cargo.toml
release = svpipe-$(shell sed -n 's/^version = "\(.*\)"/\1/p' $(root)Cargo.toml)-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)

PREFIX ?= /usr/local
unexport PREFIX DESTDIR
export INSTALL_PREFIX := $(value PREFIX)
export INSTALL_DESTDIR := $(value DESTDIR)
COMPRESS := gzip
# BIN names a folder of binaries to use as they are. Without it they are built first.
BIN :=
binaries := $(if $(BIN),,build)
export CALL_BIN := $(or $(BIN),$(target)/release)
demo := $(target)/demo
dist := $(target)/dist

.PHONY: build setup call demo test test-slurm test-workflows bench model install dist help

build: setup ## Build the binaries into target/release
	@cargo build --release $(cargo_flags)

setup: ## Install the system packages that the build needs, or name them
	@$(root)scripts/setup build

call: $(binaries) ## Call variants: BAM="a.bam b.bam" REF=ref.fa OUT=dir (see docs/guide.md)
	@CALL_MAKE="$(MAKE)" $(root)scripts/make-call

demo: $(binaries) ## Simulate a small genome, call it, and print the accuracy
	@$(root)scripts/demo "$$CALL_BIN" "$(demo)"

test: ## Run the tests
	@$(root)scripts/setup build test
	cargo test $(cargo_flags)

test-slurm: ## Run the Slurm tests on a throwaway one-node cluster (as root)
	@$(root)scripts/setup build slurm
	$(root)tests/with-slurm cargo test $(cargo_flags) --test e2e -- --ignored slurm

test-workflows: $(binaries) ## Test the Snakemake workflow and the MultiQC table, with the real programs
	$(root)tests/workflows "$$CALL_BIN" "$(target)/workflows"

bench: $(binaries) ## Measure speed and accuracy beside other callers
	$(root)scripts/bench

model: $(binaries) ## Fit data/model.tsv to data/examples.tsv again; the next build takes it in
	"$$CALL_BIN/sv-train" --examples $(root)data/examples.tsv --output $(root)data/model.tsv

install: $(binaries) ## Install binaries, man pages and completions under PREFIX
	@$(root)scripts/install "$$CALL_BIN" "$$INSTALL_PREFIX" "$$INSTALL_DESTDIR"

dist: $(if $(BIN),,setup) ## Pack binaries for glibc 2.17, and the manual, into a tarball in target/dist
	@rm -rf "$(dist)/$(release)"
	@folder=$(if $(BIN),"$$CALL_BIN",$$($(root)scripts/portable)) && \
		$(root)scripts/install "$$folder" "$(dist)/$(release)" >/dev/null
	@tar -C "$(dist)" --use-compress-program=$(COMPRESS) -cf "$(dist)/$(release).tar.gz" "$(release)"
	@rm -rf "$(dist)/$(release)"
	@echo "$(dist)/$(release).tar.gz"

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-12s%s\n", $$1, $$2 }' $(root)Makefile

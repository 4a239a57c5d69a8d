# svpipe inside a project's Makefile. docs/guide.md describes it.
#
#   include svpipe.mk
#   calls.vcf.gz: ref.fa child.bam mother.bam father.bam
#   	$(call svpipe,--genes genes.gff)
#
# The FASTA among the prerequisites is the reference. The alignments and work directories among them
# are the samples, unless the options name them. Every job of the run shares the slots of `make -j`.

# The folder of the binaries, if they are not on the PATH.
SVPIPE_BIN ?=

svpipe_quote = '$(subst ','\'',$1)'
svpipe_unnamed = $(filter-out $(subst =, ,$1),$^)
svpipe_reference = $(firstword $(filter $(foreach ending,fa fasta fna,%.$(ending) %.$(ending).gz),$(svpipe_unnamed)))
svpipe_command = $(if $(SVPIPE_BIN),$(call svpipe_quote,$(SVPIPE_BIN))/)sv-call --output $(call svpipe_quote,$@) \
    $(if $(svpipe_reference),--reference $(call svpipe_quote,$(svpipe_reference))) $1 \
    $(foreach input,$(filter %.bam %.cram %.sam %.work,$(svpipe_unnamed)),$(call svpipe_quote,$(input)))
# A line that starts Make runs even under -n, when no jobs have been written.
svpipe_is_dry = $(findstring n,$(firstword -$(MAKEFLAGS)))

define svpipe
$(svpipe_command) --write-jobs >/dev/null
$(if $(svpipe_is_dry),,+@$(MAKE) --no-print-directory --file=jobs/Makefile --directory="$$($(svpipe_command) --print-work-dir)")
endef

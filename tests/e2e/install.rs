//! What `make install`, `make dist` and `make demo` deliver.

use std::fs;
use std::process::Command;

use crate::support::{Sandbox, checkout, succeed, words};

#[test]
fn every_binary_is_installed_with_its_man_page_and_completions() {
    let sandbox = Sandbox::new();
    succeed(&mut sandbox.make(&["install", "DESTDIR=stage", "PREFIX=/my $tools"]));
    let prefix = sandbox.path("stage/my $tools");
    for source in fs::read_dir(checkout("src/bin")).unwrap() {
        let source = source.unwrap().path();
        let name = source.file_stem().unwrap().to_str().unwrap();
        let help = succeed(Command::new(prefix.join("bin").join(name)).arg("--help")).stdout;
        assert!(help.contains(&format!("Usage: {name}")), "{help}");
        for file in [
            format!("man/man1/{name}.1"),
            format!("bash-completion/completions/{name}"),
            format!("zsh/site-functions/_{name}"),
            format!("fish/vendor_completions.d/{name}.fish"),
        ] {
            let text = sandbox.read(prefix.join("share").join(&file));
            assert!(text.contains("threads"), "{file} lacks the options");
        }
    }
    assert!(sandbox.read(prefix.join("share/man/man1/sv-slurm.1")).contains("partition"));
}

#[test]
fn the_tarball_calls_variants_where_it_is_unpacked() {
    let sandbox = Sandbox::simulated("--depth 15");
    // Packing fifteen unoptimised binaries tightly would take longer than all the rest.
    let printed = succeed(&mut sandbox.make(&["dist", "COMPRESS=cat"])).stdout;
    let tarball = sandbox.path(printed.lines().last().unwrap());
    fs::rename(tarball, sandbox.path("svpipe.tar")).unwrap();
    let run = |program: &str, line: &str| {
        succeed(Command::new(program).current_dir(sandbox.root()).args(words(line)))
    };
    run("tar", "-xf svpipe.tar --strip-components 1");
    let line = "--reference ref.fa --output calls.vcf sample.bam";
    let installed = |name: &str| sandbox.path("bin").join(name).display().to_string();
    let jobs = run(&installed("sv-slurm"), &format!("--dry-run {line}")).stdout;
    assert!(jobs.contains("sv-genotype"));
    run(&installed("sv-call"), line);
    assert!(sandbox.accuracy("calls.vcf").found >= 6);
}

#[test]
fn the_installed_fragment_calls_inside_a_project_s_makefile() {
    let sandbox = Sandbox::simulated("--design tumour --depth 15");
    succeed(&mut sandbox.make(&["install", "PREFIX=tools"]));
    sandbox.write(
        "Makefile",
        "include svpipe.mk\nsomatic.vcf: ref.fa aligned.bam normal.bam\n\t$(call svpipe,--normal normal.bam)\n\
         aligned.bam: tumour.bam\n\tcp $< $@\n",
    );
    let make =
        |flags: &str| sandbox.shell(&format!("MAKEFLAGS= make -I tools/include {flags}")).stdout;
    assert!(make("-n").contains("sv-call") && !sandbox.path("somatic.work").exists());
    make("-j2");
    assert_eq!(
        sandbox.vcf("somatic.vcf").records,
        sandbox.call("--normal normal.bam tumour.bam").records
    );
    assert!(make("").contains("up to date"));
}

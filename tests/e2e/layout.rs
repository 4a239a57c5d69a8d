//! The imports of the source point one way.

use crate::support::{Snapshot, checkout};

/// Each imports only those before it.
const LAYERS: [&str; 9] =
    ["genome", "model", "formats", "workdir", "cli", "capture", "stages", "tools", "fuzz"];

/// The paths from the crate's root that a file names, each cut to its first two modules.
fn imports(file: &str, code: &str) -> Vec<Vec<String>> {
    let mut own: Vec<&str> =
        file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
    let mut found = Vec::new();
    for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        if line.starts_with("mod tests {") {
            own.push("tests");
        }
        for path in line.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter)) {
            let steps: Vec<&str> = path.split("::").collect();
            let ups = steps.iter().take_while(|&&step| step == "super").count();
            let whole = match steps[..] {
                ["crate", _, ..] => steps[1..].to_vec(),
                _ if ups > 0 && steps.len() > 1 => {
                    [&own[..own.len() - ups], &steps[ups..]].concat()
                }
                _ => continue,
            };
            found.push(whole.into_iter().take(2).map(String::from).collect());
        }
    }
    found
}

/// The imports that a file must not have. A list in braces hides its members, so it counts too.
fn offences(file: &str, code: &str) -> Vec<String> {
    let own: Vec<&str> = file.split('/').collect();
    let rank = |layer: &str| LAYERS.iter().position(|known| *known == layer);
    let is_allowed = |path: &[String]| match (own[0], &*path[0]) {
        ("stages", "stages") => path.get(1).is_some_and(|stage| stage == own[1]),
        // `sv-call` reaches the stages by their public paths, in a macro.
        ("tools", "") => true,
        (from, to) => rank(to).is_some() && rank(to) <= rank(from),
    };
    let wrong = imports(file, code).into_iter().filter(|path| !is_allowed(path));
    wrong.map(|path| format!("{file}: {}", path.join("::"))).collect()
}

#[test]
fn no_layer_imports_a_later_one_and_no_stage_another() {
    let source = Snapshot::of(checkout("src"));
    // The unit tests of a stage may run the stages before it.
    let is_product = |file: &&str| file.ends_with(".rs") && !file.contains("/tests");
    let is_in_a_layer = |file: &&str| file.contains('/') && !file.starts_with("bin/");
    let files: Vec<&str> = source.names().filter(is_product).filter(is_in_a_layer).collect();
    let code = |file: &str| std::fs::read_to_string(checkout("src").join(file)).unwrap();
    let found: Vec<String> = files.iter().flat_map(|file| offences(file, &code(file))).collect();
    assert_eq!(found, [""; 0]);
    assert!(LAYERS.iter().all(|layer| files.iter().any(|file| file.starts_with(layer))));
}

#[test]
fn a_wrong_import_is_seen_however_it_is_spelled() {
    for code in ["use crate::stages::join::A;", "super::super::join::run()", "use crate::{a, b};"] {
        assert_eq!(offences("stages/scan/grid.rs", code).len(), 1, "{code}");
    }
    assert_eq!(offences("workdir/mod.rs", "use crate::cli::Job;"), ["workdir/mod.rs: cli::Job"]);
}

//! What a job has used so far, and how it ended. It lies beside the job's script.
//!
//! A row has a key and a value. The stage rewrites the file as it goes, so that a job which is killed
//! still leaves its last figures. The script then adds the exit status.

use std::path::Path;

const SIGNATURE: &str = "#svpipe usage 1";

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Usage {
    pub seconds: f64,
    pub processor_seconds: f64,
    pub peak_megabytes: f64,
    pub error: Option<String>,
    pub exit_status: Option<i32>,
}

impl Usage {
    pub fn text(&self) -> String {
        let Self { seconds, processor_seconds, peak_megabytes, error, .. } = self;
        let error =
            error.iter().map(|error| format!("error\t{}\n", error.replace(char::is_control, " ")));
        format!(
            "{SIGNATURE}\nseconds\t{seconds:.2}\nprocessor_seconds\t{processor_seconds:.2}\npeak_megabytes\t{peak_megabytes:.0}\n{}",
            error.collect::<String>()
        )
    }

    /// `None` if the job has not started. A stage that could not start leaves only the exit status.
    pub fn read(path: &Path) -> Option<Self> {
        let bytes = std::fs::read(path).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let value =
            |key: &str| text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('\t'));
        let number = |key: &str| value(key).and_then(|value| value.parse().ok()).unwrap_or(0.0);
        Some(Self {
            seconds: number("seconds"),
            processor_seconds: number("processor_seconds"),
            peak_megabytes: number("peak_megabytes"),
            error: value("error").map(String::from),
            exit_status: value("exit_status").and_then(|value| value.parse().ok()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_is_read_and_written() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/0.5.0/job.usage");
        let usage = Usage::read(&path).unwrap();
        assert_eq!(
            (usage.seconds, usage.peak_megabytes, usage.exit_status),
            (61.5, 310.0, Some(1))
        );
        assert_eq!(usage.text() + "exit_status\t1\n", std::fs::read_to_string(path).unwrap());
    }
}

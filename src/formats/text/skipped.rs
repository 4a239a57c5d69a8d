//! Rows that are left out for one cause, of which one warning tells.

#[derive(Default)]
pub(crate) struct Skipped {
    first: Option<String>,
    count: usize,
}

impl Skipped {
    /// `describe` names the row and the cause.
    pub fn add<T: ToString>(&mut self, describe: impl FnOnce() -> T) {
        self.first.get_or_insert_with(|| describe().to_string());
        self.count += 1;
    }

    pub fn first(&self) -> Option<&str> {
        self.first.as_deref()
    }

    pub fn warn(&self) {
        if let Some(first) = &self.first {
            log::warn!("{first}; rows left out like this one: {}", self.count);
        }
    }
}

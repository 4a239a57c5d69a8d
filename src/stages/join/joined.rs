//! A junction that stands for all the candidates that agree with it.

use crate::model::variant::{Junction, Source, Support};
use crate::workdir::records::Subject;

#[derive(Clone)]
pub(super) struct Joined {
    pub junction: Junction,
    pub support: Support,
    pub source: Option<Source>,
}

impl Joined {
    pub fn subject(&self) -> Subject {
        Subject::of_junction(&self.junction, self.support)
    }
}

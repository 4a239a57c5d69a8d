//! Temporary tracing.
use crate::evidence::{Fragment, Read};
pub fn locus() -> Option<usize> {
    static L: std::sync::LazyLock<Option<usize>> =
        std::sync::LazyLock::new(|| std::env::var("L").ok()?.parse().ok());
    *L
}
pub struct Timer(std::time::Instant, String);
fn now() -> u64 {
    let mut t = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut t) };
    t.tv_sec as u64 * 1000000 + t.tv_nsec as u64 / 1000
}
pub struct T(u64, String);
pub fn time(what: impl std::fmt::Debug) -> Option<T> {
    std::env::var("TIME").is_ok().then(|| T(now(), format!("{what:?}")))
}
impl Drop for T {
    fn drop(&mut self) {
        eprintln!("T {} {}", now() - self.0, self.1);
    }
}
pub fn note(what: impl FnOnce() -> String) {
    if std::env::var("NOTE").is_ok() {
        eprintln!("N {}", what());
    }
}
pub fn show(fragment: &Fragment, w: crate::variant::Witness, l: &[f64], noise: f64) {
    let p = |r: &Read| {
        r.place.map_or("*".to_owned(), |p| {
            let s = if p.reverse { '-' } else { '+' };
            let (a, b, c, d) = (r.mismatches, r.gaps.len(), r.alternatives.len(), r.splits.len());
            format!(
                "{}:{}-{}{s} c{},{} m{a} g{b} q{} x{c} s{d}",
                p.contig, p.start, p.end, p.clip_left, p.clip_right, p.mapq
            )
        })
    };
    let fits: Vec<_> = l.iter().map(|l| (l / noise).ln().max(-9.0).round() as i32).collect();
    eprintln!(
        "F {} | {} | cost {} {:?} {fits:?}",
        p(&fragment.reads[0]),
        p(&fragment.reads[1]),
        w.misfit,
        w.reach
    );
}

//! Work on all threads, with results taken in order and few of them waiting.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use anyhow::Result;

/// How many results may wait behind a slow task, for each thread.
const WAITING_PER_THREAD: usize = 16;

struct State<Made, Take> {
    started: usize,
    taken: usize,
    waiting: BTreeMap<usize, Result<Made>>,
    /// `None` while some thread is using it.
    take: Option<Take>,
    has_stopped: bool,
}

impl<Made, Take> State<Made, Take> {
    fn pop_next(&mut self) -> Option<(usize, Result<Made>)> {
        self.waiting.remove_entry(&self.taken)
    }
}

struct Shared<Made, Take> {
    state: Mutex<State<Made, Take>>,
    progress: Condvar,
}

impl<Made, Take> Shared<Made, Take> {
    fn lock(&self) -> MutexGuard<'_, State<Made, Take>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Lets no new task start once a thread has left, be it at the end, by an error or by a panic.
struct StopOnDrop<'a, Made, Take>(&'a Shared<Made, Take>);

impl<Made, Take> Drop for StopOnDrop<'_, Made, Take> {
    fn drop(&mut self) {
        self.0.lock().has_stopped = true;
        self.0.progress.notify_all();
    }
}

/// Runs `make` on each task, with one worker from `open` for each thread and `group` of tasks, and gives
/// the results to `take` in the order of the tasks. The error is that of the first task that fails.
pub(super) fn in_order<Task: Sync, Worker, Made: Send>(
    tasks: &[Task],
    group: impl Fn(&Task) -> usize + Sync,
    open: impl Fn(&Task) -> Result<Worker> + Sync,
    make: impl Fn(&mut Worker, &Task) -> Result<Made> + Sync,
    take: impl FnMut(&Task, Made) -> Result<()> + Send,
) -> Result<()> {
    let waiting = BTreeMap::new();
    let state = State { started: 0, taken: 0, waiting, take: Some(take), has_stopped: false };
    let shared = Shared { state: Mutex::new(state), progress: Condvar::new() };
    let lead = WAITING_PER_THREAD * rayon::current_num_threads();
    let work = || {
        let _stop = StopOnDrop(&shared);
        let mut worker = None;
        loop {
            let mut state = (shared.progress)
                .wait_while(shared.lock(), |state| {
                    !state.has_stopped && state.started >= state.taken + lead
                })
                .unwrap_or_else(PoisonError::into_inner);
            let rank = state.started;
            if state.has_stopped || rank == tasks.len() {
                return Ok(());
            }
            state.started += 1;
            drop(state);
            let (task, key) = (&tasks[rank], group(&tasks[rank]));
            let kept = worker.take().filter(|(known, _)| *known == key).map(|(_, kept)| kept);
            let made = kept
                .map_or_else(|| open(task), Ok)
                .and_then(|opened| make(&mut worker.insert((key, opened)).1, task));
            let has_failed = made.is_err();

            let mut state = shared.lock();
            state.waiting.insert(rank, made);
            if let Some(mut take) = state.take.take() {
                while let Some((next, made)) = state.pop_next() {
                    drop(state);
                    take(&tasks[next], made?)?;
                    state = shared.lock();
                    state.taken += 1;
                    shared.progress.notify_all();
                }
                state.take = Some(take);
            }
            if has_failed {
                return Ok(());
            }
        }
    };
    rayon::broadcast(|_| work()).into_iter().collect()
}

//! Counts the memory in use, so that a runaway program can be stopped.

#[global_allocator]
static ALLOCATOR: cap::Cap<std::alloc::System> = cap::Cap::new(std::alloc::System, usize::MAX);

/// Gives a reason to stop once `mebibytes` more are in use than now.
pub fn watch(mebibytes: usize) -> impl Fn() -> Option<String> {
    let before = ALLOCATOR.allocated();
    move || {
        (ALLOCATOR.allocated().saturating_sub(before) >> 20 >= mebibytes).then(|| {
            format!(
                "the program needs more than {mebibytes} MiB of memory; if its recursion has an \
            end, raise `--max-memory`"
            )
        })
    }
}

// Long work, as Python expects it: other Python threads run meanwhile, and Ctrl-C raises KeyboardInterrupt.
//
// Python handles signals only on its main thread, and only with the GIL. So the work gets a thread of its
// own, which never touches Python. The calling thread sleeps without the GIL, and wakes now and then to look
// for signals and to pass on progress and warnings.
#pragma once

#include "host/jobs/options.hpp"
#include "python/native/values.hpp"

namespace gfra::python {

/// `watcher` has the methods `progress(task, share_done, shares)` and `warn(message)`. If one raises, or a
/// signal's handler does, the work is stopped and that exception is raised.
void watch(nb::handle watcher, const std::function<void(core::Monitor&)>& work);

/// The same, on the back end and the threads that the options allow.
void watch(nb::handle watcher, const core::JobOptions& options,
           const std::function<void(core::Runtime)>& work);

/// For the interpreter's exit: stops the work of daemon threads, and keeps those from waking again.
void end_watched_work();

}  // namespace gfra::python

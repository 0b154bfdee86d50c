// The schemes in which every packet picks its slots at random, at full power less any offset.
#pragma once

#include "host/methods/frame_pool.hpp"

namespace gfra::core {

MethodResult slotted_aloha(const MethodContext& context);
MethodResult crdsa(const MethodContext& context);
MethodResult irsa(const MethodContext& context);
MethodResult irsa_tuned(const MethodContext& context);

/// With no offsets: the law, of up to `max_copies`, that delivers most on the pool's frames. Throws
/// Interrupted if asked to stop.
CopyLaw tune_law(const MethodContext& context, const FramePool& pool);

}  // namespace gfra::core

// The scores of the search's moves, for part of a batch: a power level to a lane.
//
// A probe is one mover's packet in one of its candidate slots. Scoring it is a short walk down that slot, and
// the time goes to guessing wrongly how long the walk is. So all the part's probes are listed first, and then
// scored in order of their slots' sizes.

class MoveScorer {
 public:
  MoveScorer(const TrainingView& problem, BatchPart part, const MoveJob& job, TrainingScratch& scratch)
      : problem_(problem),
        job_(job),
        scratch_(scratch),
        packets_(draw_packets(problem, part, scratch)),
        devices_(scratch.device.data()),
        strongest_(scratch.strongest.data()),
        sizes_(scratch.slot_sizes.reserve(problem.slot_table.slots)),
        wanted_(scratch.wanted_slots.reserve(problem.slot_table.slots)),
        probes_(scratch.probes.reserve(std::size_t{packets_.capacity} * job.candidates)) {
    for (u32 index = 0; index < part.count; ++index) list_probes(packets_of(part, index));
  }

  void add_to(u32* scores) const {
    if (!problem_.receiver.papers_rule) return add_scores<false>(packets_, scores);
    if (packets_.antennas != 2 || packets_.coded || packets_.weight != nullptr)
      return add_scores<true>(packets_, scores);
    Packets known =
        packets_;  // With the usual settings as constants, the loops unroll and lose their branches.
    known.antennas = 2;
    known.coded = false;
    known.weight = nullptr;
    add_scores<true>(known, scores);
  }

 private:
  static constexpr u32 kSizes = 8;  ///< The last stands for all from its own up.

  void list_probes(PacketRange frame) {
    u32* const movers = scratch_.terms.reserve(packets_.capacity);
    u32 mover_count = 0;
    for (u32 packet = frame.first; packet < frame.end; packet += kLanes) {
      const Word number = lane_index() + packet;
      const Mask real = number < frame.end;
      const Word mover = gather(job_.mover_of, select(real, load(devices_ + packet), 0U));
      mover_count += store_kept(movers + mover_count, number, real && mover < kNone);
    }
    if (mover_count == 0) return;
    const std::span<const u32> met = packets_met({movers, mover_count}, frame);
    rank(met);
    for (const u32 packet : std::span(movers, mover_count)) {
      const u32 mover = job_.mover_of[devices_[packet]];
      for (u32 entry = mover * job_.candidates; entry < (mover + 1) * job_.candidates; ++entry) {
        const ProbedSlot slot = probed_slot(packets_, strongest_, devices_, job_, entry, packet);
        const u32 kind =
            2 * std::min(sizes_[slot_of(entry, packet)], kSizes - 1) + (slot.absent != kNone ? 1 : 0);
        probes_[count_++] = {slot, packet, mover, entry, kind};
      }
    }
    for (const u32 packet : met) {
      strongest_[packets_.slot[packet]] = kNone;
      sizes_[packets_.slot[packet]] = 0;
    }
  }

  [[nodiscard]] GFRA_LANES u32 slot_of(u32 entry, u32 packet) const {
    return job_.candidate_slots[entry] == kNone ? packets_.slot[packet] : job_.candidate_slots[entry];
  }

  /// The frame's packets; or where the movers probe few of the slots, just those that are in them.
  std::span<const u32> packets_met(std::span<const u32> movers, PacketRange frame) {
    u32* const met = scratch_.met.reserve(frame.end - frame.first);
    if (movers.size() * job_.candidates >= problem_.slot_table.slots) {
      std::iota(met, met + (frame.end - frame.first), frame.first);
      return {met, frame.end - frame.first};
    }
    const u32 stamp = ++scratch_.last_stamp;  // If it wraps, a few more packets are ranked.
    for (const u32 packet : movers) {
      const u32 first = job_.mover_of[devices_[packet]] * job_.candidates;
      for (u32 entry = first; entry < first + job_.candidates; ++entry)
        wanted_[slot_of(entry, packet)] = stamp;
    }
    u32 count = 0;
    for (u32 packet = frame.first; packet < frame.end; ++packet) {
      met[count] = packet;
      count += wanted_[packets_.slot[packet]] == stamp ? 1 : 0;
    }
    return {met, count};
  }

  /// Does what `insert_ranked` would. The first packet of every slot goes in, then the second of every slot,
  /// and so on, so that the walks of one turn are all of one length and need no branch.
  void rank(std::span<const u32> packets) {
    u32* const left = scratch_.unranked.reserve(packets.size());
    u32* const depths = scratch_.depths.reserve(packets.size());
    u32* const turn = scratch_.order.reserve(packets.size());
    auto count = static_cast<u32>(packets.size());
    for (u32 i = 0; i < count; ++i) depths[i] = sizes_[packets_.slot[left[i] = packets[i]]]++;
    for (u32 depth = 0; count != 0; ++depth) {
      u32 taken = 0;
      u32 kept = 0;
      for (u32 i = 0; i < count; i += kLanes) {
        const Mask real = lane_index() + i < count;
        const Word packet = load(left + i);
        const Word its_depth = load(depths + i);
        const Mask now = its_depth == depth || Word(kSizes) == depth;
        taken += store_kept(turn + taken, packet, real && now);
        store_kept(left + kept, packet, real && !now);
        kept += store_kept(depths + kept, its_depth, real && !now);
      }
      count = kept;
      for (const u32 packet : std::span(turn, taken)) {
        u32* link = strongest_ + packets_.slot[packet];
        for (u32 step = 0; step < depth && depth < kSizes; ++step) {
          u32* const links[2] = {link, packets_.weaker + *link};
          link = links[packets_.snr[*link] >= packets_.snr[packet] ? 1 : 0];
        }
        if (depth == kSizes) {
          insert_ranked(packets_, *link, packet);
        } else {
          packets_.weaker[packet] = std::exchange(*link, packet);
        }
      }
    }
  }

  [[nodiscard]] const u32* in_order_of_kind() const {
    u32 starts[2 * kSizes] = {};
    for (const SlotProbe& probe : std::span(probes_, count_)) ++starts[probe.kind];
    std::exclusive_scan(std::begin(starts), std::end(starts), starts, 0U);
    u32* const order = scratch_.order.reserve(count_);
    for (u32 probe = 0; probe < count_; ++probe) order[starts[probes_[probe].kind]++] = probe;
    return order;
  }

  template <bool kPapersRule>
  GFRA_LANES void add_scores(const Packets packets, u32* scores) const {
    constexpr u32 kAhead = 8;  // The movers' tables outgrow the cache.
    const u32* const order = in_order_of_kind();
    const SlotProbe* const probes = probes_;
    const float* const level_shares = job_.level_shares;
    const ReceiverView receiver = problem_.receiver;
    for (u32 next = 0, count = count_; next < count; ++next) {
      const SlotProbe& later = probes[order[std::min(next + kAhead, count - 1)]];
      __builtin_prefetch(scores + std::size_t{later.entry} * kLevels);
      __builtin_prefetch(level_shares + std::size_t{later.mover} * kLevels);
      const SlotProbe& probe = probes[order[next]];
      for (u32 level = 0; level < kLevels; level += kLanes) {
        const Real snr =
            load(level_shares + std::size_t{probe.mover} * kLevels + level) * packets.gain[probe.packet];
        const Word gain = kPapersRule ? decoded_gain(packets, receiver, probe.slot, probe.packet, snr)
                                      : decode_whole_slot(probe, snr);
        u32* const score = scores + std::size_t{probe.entry} * kLevels + level;
        store(score, load(score) + gain);
      }
    }
  }

  [[nodiscard]] GFRA_LANES Word decode_whole_slot(const SlotProbe& probe, Real snr) const {
    const u32 words = kSignal + problem_.channel.signal_words();
    const std::size_t room = std::size_t{slot_size(packets_, probe.slot.strongest) + 1} * words * kLanes;
    return decoded_with_probe(problem_, packets_, probe.slot, probe.packet, snr,
                              {{scratch_.records.reserve(room), kLanes}, words},
                              receiver_workspace(problem_.channel, problem_.receiver, scratch_.workspace));
  }

  const TrainingView problem_;
  const MoveJob job_;
  TrainingScratch& scratch_;
  const Packets packets_;
  const u32* devices_;
  u32* strongest_;  ///< By slot, as are the next two.
  u32* sizes_;
  u32* wanted_;
  SlotProbe* probes_;
  u32 count_ = 0;
};

inline void add_scores(const TrainingView& problem, BatchPart part, const MoveJob& job,
                       TrainingScratch& scratch, u32* scores) {
  MoveScorer(problem, part, job, scratch).add_to(scores);
}

// Trials of patterns on the CPU: an option to a lane.
//
// The sixteen frames of a Trial differ in one packet, so they share nearly everything: who is in which slot,
// with what signal. That is worked out once for all the trials of a frame. What differs, such as whether a
// copy is still waiting, is a bit for each option, and one call of the receiver decodes a slot under them
// all.

class TrialDecoder {
 public:
  TrialDecoder(const PlanView& plan, const FrameBatch& batch, u32 frame, const float* power_shares,
               TrialScratch& scratch)
      : plan_(plan),
        devices_(batch.devices_of(frame), batch.senders(frame)),
        tile_{batch.address_of(frame), {frame, kNone, 0}, power_shares},
        words_(kSignal + plan.channel.signal_words()),
        scratch_(scratch),
        copies_(scratch.copies),
        slots_(scratch.slots.reserve(plan.slot_table.slots)) {
    copies_.clear();
    scratch.first_copies.assign(1, 0);
    scratch.slots_in_use.clear();
    for (u32 packet = 0; packet < devices_.size(); ++packet) {
      for_each_slot(devices_[packet], devices_[packet], [&](u32 copy, u32 slot) {
        scratch.senders.reserve(copies_.size() + 1)[copies_.size()] = (copy << kCopyShift) + devices_[packet];
        add_copy(packet, slot, kAllOptions);
      });
      scratch.first_copies.push_back(static_cast<u32>(copies_.size()));
    }
    // The emptiest slots are the likeliest to yield, and may spare the others a visit.
    std::ranges::sort(scratch.slots_in_use, {}, [&](u32 slot) { return slots_[slot].size; });
    shared_copies_ = static_cast<u32>(copies_.size());
    shared_vectors_ = (shared_copies_ + kLanes - 1) / kLanes;
    store(scratch.senders.data() + shared_copies_, 0U);
    for (u32 vector = 0; vector < shared_vectors_; ++vector)
      receive_copy(plan_, tile_, 0U, load(scratch.senders.data() + vector * kLanes), signals(vector));
  }
  ~TrialDecoder() {
    for (const u32 slot : scratch_.slots_in_use) slots_[slot] = {};
  }
  TrialDecoder(const TrialDecoder&) = delete;
  TrialDecoder& operator=(const TrialDecoder&) = delete;

  /// Writes the packets recovered under each option to `scores`. See TrainingView for `weights`.
  void run(const Trial& trial, const u32* weights, u32* scores) {
    const std::size_t shared_slots = scratch_.slots_in_use.size();
    mover_ = static_cast<u32>(std::ranges::find(devices_, trial.device) - devices_.begin());
    for (TrialCopy& copy : copies_) copy.sent = copy.waiting = copy.packet == mover_ ? 0 : kAllOptions;
    add_movers_copies(trial);
    const u32 segments = plan_.repetition.segments;
    scratch_.decoded_at_least.assign(devices_.size() * segments, 0);
    for (const u32 slot : scratch_.slots_in_use) slots_[slot].due = kAllOptions;
    decode_rounds();

    for (u32 option = 0; option < kOptions; option += kLanes) {
      Word recovered = 0U;
      for (u32 packet = 0; packet < devices_.size(); ++packet)
        recovered = add_if(lanes_of(scratch_.decoded_at_least[(packet + 1) * segments - 1], option),
                           recovered, weights != nullptr ? weights[devices_[packet]] : 1U);
      store(scores + option, recovered);
    }
    for (; copies_.size() > shared_copies_; copies_.pop_back()) {
      TrialSlot& slot = slots_[copies_.back().slot];
      slot = {copies_.back().earlier, slot.size - 1, 0};
    }
    scratch_.slots_in_use.resize(shared_slots);
  }

 private:
  static constexpr Options kAllOptions = (1U << kOptions) - 1;

  GFRA_LANES static Mask lanes_of(Options options, u32 first_option) {
    const Word own_bit = Word(1U << first_option) << lane_index();
    return (own_bit & options) == own_bit;
  }

  /// Calls `visit(copy, slot)` for a packet that takes its pattern from `row`.
  void for_each_slot(u32 device, u32 row, const auto& visit) const {
    const scalar::Frames address = scalar::frames_at(tile_.first, 0);
    const bool by_law = plan_.repetition.pattern_offsets == nullptr;
    const u32 count = scalar::count_copies(plan_, device, row,
                                           by_law ? scalar::slot_word(plan_.stream, address, device) : 0);
    u32 slots[kMaxCopies];
    scalar::place_copies(plan_, address, device, row, count, scalar::Record{slots, 1});
    for (u32 copy = 0; copy < count; ++copy) visit(copy, slots[copy]);
  }

  void add_copy(u32 packet, u32 number, Options options) {
    TrialSlot& slot = slots_[number];
    if (slot.size++ == 0) scratch_.slots_in_use.push_back(number);
    copies_.push_back({packet, number, slot.last_copy, options, options});
    slot.last_copy = static_cast<u32>(copies_.size());
  }

  /// Records of vectors: first those of the shared copies, a copy to a lane, and then the mover's, an option
  /// to a lane.
  Record signals(u32 vector) {
    return {scratch_.signals.reserve(std::size_t{vector + 1} * words_ * kLanes) +
                std::size_t{vector} * words_ * kLanes,
            kLanes};
  }
  [[nodiscard]] u32 movers_vector(u32 copy, u32 option) const {
    return shared_vectors_ + ((copy - shared_copies_) * kOptions + option) / kLanes;
  }

  /// The mover gets one copy for each slot that any option uses.
  void add_movers_copies(const Trial& trial) {
    u32* const senders = scratch_.senders.reserve(std::size_t{kOptions} * kOptions * kMaxCopies);
    for (u32 option = 0; option < kOptions; ++option) {
      for_each_slot(trial.device, trial.first_row + option, [&](u32 number, u32 slot) {
        if (slots_[slot].last_copy <= shared_copies_) {
          std::fill_n(senders + (copies_.size() - shared_copies_) * kOptions, kOptions, trial.device);
          add_copy(mover_, slot, 0);
        }
        const u32 copy = slots_[slot].last_copy - 1;
        copies_[copy].sent = copies_[copy].waiting |= 1U << option;
        senders[(copy - shared_copies_) * kOptions + option] += number << kCopyShift;
      });
    }
    const TileFrames tile{tile_.first, trial, tile_.power_shares};
    for (u32 copy = shared_copies_; copy < copies_.size() && plan_.channel.antennas != 0; ++copy) {
      for (u32 option = 0; option < kOptions; option += kLanes)
        receive_copy(plan_, tile, lane_index() + option,
                     load(senders + (copy - shared_copies_) * kOptions + option),
                     signals(movers_vector(copy, option)));
    }
  }

  void decode_rounds() {
    const bool any_order = decodes_in_any_order(plan_);
    const bool peels = decodes_by_peeling(plan_);
    std::vector<std::pair<u32, Options>>& decoded = scratch_.decoded_in_round;
    const auto cancel_decoded = [&] {
      for (const auto& [copy, options] : decoded) copies_[copy].waiting &= ~options;
      for (const auto& [copy, options] : decoded) count_decoded(copy, options);
      decoded.clear();
    };
    bool any_due = true;
    for (u32 round = 0; round < most_rounds(plan_) && std::exchange(any_due, false);
         ++round, cancel_decoded()) {
      for (const u32 number : scratch_.slots_in_use) {
        const Options due = std::exchange(slots_[number].due, 0);
        if (due == 0) continue;
        peels ? find_lone_copies(slots_[number]) : decode(slots_[number], due);
        any_due = any_due || !decoded.empty();
        if (any_order) cancel_decoded();
      }
    }
  }

  void find_lone_copies(const TrialSlot& slot) {
    Options some = 0;
    Options several = 0;
    for (u32 link = slot.last_copy; link != 0; link = copies_[link - 1].earlier) {
      several |= some & copies_[link - 1].waiting;
      some |= copies_[link - 1].waiting;
    }
    for (u32 link = some == several ? 0 : slot.last_copy; link != 0; link = copies_[link - 1].earlier) {
      if (const Options lone = copies_[link - 1].waiting & ~several; lone != 0)
        scratch_.decoded_in_round.emplace_back(link - 1, lone);
    }
  }

  /// Only the lanes of the options that are `due` count. A copy that none of them has is left out, and in the
  /// other lanes it is padding.
  void decode(const TrialSlot& slot, Options due) {
    const PacketRecords records{{scratch_.records.reserve(std::size_t{slot.size} * words_ * kLanes), kLanes},
                                words_};
    const bool keeps = keeps_cancelled(plan_.receiver);
    for (u32 option = 0; option < kOptions; option += kLanes) {
      const Options counted = due & (((1U << kLanes) - 1) << option);
      u32 size = 0;
      Options waiting = 0;
      for (u32 link = slot.last_copy; link != 0; link = copies_[link - 1].earlier) {
        const TrialCopy& copy = copies_[link - 1];
        const Options there = keeps ? copy.sent : copy.waiting;
        if ((there & counted) != 0) write_record(link - 1, lanes_of(there, option), option, records[size++]);
        waiting |= copy.waiting & counted;
      }
      if (waiting == 0) continue;
      decode_slot(plan_.channel, plan_.receiver, records, size, steps_in_round(plan_),
                  receiver_workspace(plan_.channel, plan_.receiver, scratch_.workspace));
      // The receiver may have sorted each lane its own way.
      for (u32 i = 0; i < size; ++i) {
        for (Options left = (lane_bits(records.decoded(i)) << option) & counted; left != 0;) {
          const u32 copy = records[i].base[kSlot * kLanes + lowest_bit(left) - option];
          const Options same = (lane_bits(records[i].word(kSlot) == copy) << option) & left;
          scratch_.decoded_in_round.emplace_back(copy, same);
          left ^= same;
        }
      }
    }
  }

  GFRA_LANES void write_record(u32 copy, Mask there, u32 option, Record record) {
    record.set(kSlot, copy);
    record.set(kDevice, devices_[copies_[copy].packet]);
    record.set(kOutcome, select(lanes_of(copies_[copy].waiting, option), kLost, Word(kCancelled)));
    if (plan_.channel.antennas == 0) return;
    const bool shared = copy < shared_copies_;
    const u32* from =
        scratch_.signals.data() +
        (std::size_t{shared ? copy / kLanes : movers_vector(copy, option)} * words_ + kSignal) * kLanes;
    for (u32 field = kSignal; field < words_; ++field, from += kLanes)
      record.set(field, add_if(there, 0U, shared ? Word(from[copy % kLanes]) : load(from)));
  }

  /// Where a decoded copy recovers its packet, this cancels the packet's other copies.
  void count_decoded(u32 number, Options options) {
    const TrialCopy& copy = copies_[number];
    // Under a limit on rounds its slot has taken only one step, so that comes again.
    if (plan_.receiver.rounds != kNone) slots_[copy.slot].due |= options;
    const u32 segments = plan_.repetition.segments;
    Options* const at_least = &scratch_.decoded_at_least[copy.packet * segments];
    for (u32 more = segments - 1; more > 0; --more) at_least[more] |= at_least[more - 1] & options;
    at_least[0] |= options;
    const bool moves = copy.packet == mover_;
    const u32 end = moves ? static_cast<u32>(copies_.size()) : scratch_.first_copies[copy.packet + 1];
    for (u32 other = moves ? shared_copies_ : scratch_.first_copies[copy.packet]; other < end; ++other) {
      slots_[copies_[other].slot].due |= copies_[other].waiting & at_least[segments - 1];
      copies_[other].waiting &= ~at_least[segments - 1];
    }
  }

  const PlanView plan_;
  std::span<const u32> devices_;  ///< By packet.
  TileFrames tile_;
  u32 words_;  ///< In a record.
  TrialScratch& scratch_;
  std::vector<TrialCopy>& copies_;
  TrialSlot* slots_;
  u32 shared_copies_ = 0;
  u32 shared_vectors_ = 0;
  u32 mover_ = 0;  ///< Its packet.
};

inline void run_trials(const PlanView& plan, const FrameBatch& batch, std::span<const Trial> trials,
                       const float* power_shares, const u32* weights, TrialScratch& scratch, u32* scores) {
  for (std::size_t next = 0; next < trials.size();) {
    const u32 frame = trials[next].frame;
    TrialDecoder decoder(plan, batch, frame, power_shares, scratch);
    for (; next < trials.size() && trials[next].frame == frame; ++next)
      decoder.run(trials[next], weights, scores + next * kOptions);
  }
}

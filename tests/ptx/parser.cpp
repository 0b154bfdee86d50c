#include <algorithm>
#include <cctype>
#include <set>

#include "tests/ptx/module.hpp"

namespace ptx {
namespace {

using Tokens = std::vector<std::string>;

/// Names and numbers, and each mark of punctuation by itself.
Tokens tokenize(std::string_view text) {
  constexpr std::string_view kMarks = ",;[]{}()<>|!@+";
  Tokens tokens;
  for (std::size_t at = 0; at < text.size();) {
    if (text.substr(at).starts_with("//")) {
      at = text.find('\n', at);
    } else if (std::isspace(static_cast<unsigned char>(text[at])) != 0) {
      ++at;
    } else {
      const std::size_t end = kMarks.find(text[at]) != std::string_view::npos
                                  ? at + 1
                                  : text.find_first_of(" \t\n,;[]{}()<>|!@+", at);
      tokens.emplace_back(text.substr(at, end - at));
      at = end;
    }
  }
  return tokens;
}

bool read_type(std::string_view word, Type& type) {
  if (word == "pred") type = {'p', 1};
  const bool sized = word.size() > 1 && std::string_view("busf").find(word[0]) != std::string_view::npos &&
                     word.find_first_not_of("0123456789", 1) == std::string_view::npos;
  if (sized) type = {word[0], static_cast<u32>(std::stoul(std::string(word.substr(1))))};
  return sized || word == "pred";
}

/// Integers, and floats as the hexadecimal of their bits.
u64 read_constant(const std::string& text) {
  if (text.starts_with("0f") || text.starts_with("0d")) return std::stoull(text.substr(2), nullptr, 16);
  return text[0] == '-' ? static_cast<u64>(std::stoll(text, nullptr, 0)) : std::stoull(text, nullptr, 0);
}

void classify(Instruction& instruction) {
  static const std::map<std::string, Kind> kKinds{
      {"ld", Kind::load},      {"st", Kind::store},    {"atom", Kind::atomic},
      {"shfl", Kind::shuffle}, {"vote", Kind::vote},   {"match", Kind::match},
      {"bra", Kind::branch},   {"bar", Kind::barrier}, {"ret", Kind::exit}};
  static const std::map<std::string, Space> kSpaces{
      {"global", Space::global}, {"shared", Space::shared}, {"local", Space::local}, {"param", Space::param}};
  static const std::set<std::string> kModifiers{"nc", "v2",   "v4",   "volatile", "add",    "exch", "max",
                                                "or", "and",  "sync", "warp",     "ballot", "any",  "all",
                                                "up", "down", "bfly", "idx",      "uni"};
  bool typed = false;
  bool known_modifiers = true;
  for (const std::string& word : instruction.words) {
    if (kSpaces.contains(word)) {
      instruction.space = kSpaces.at(word);
    } else if (read_type(word, instruction.source)) {
      if (!typed) instruction.type = instruction.source;
      typed = true;
    } else if (&word != instruction.words.data()) {
      known_modifiers = known_modifiers && kModifiers.contains(word);
    }
  }
  const auto kind = kKinds.find(instruction.words[0]);
  if (kind != kKinds.end()) instruction.kind = instruction.has("warp") ? Kind::warp_barrier : kind->second;
  if (kind == kKinds.end()) instruction.operation = find_operation(instruction);
  const bool float_atomic = instruction.kind == Kind::atomic && instruction.type.kind == 'f';
  if (kind == kKinds.end() ? instruction.operation == nullptr : !known_modifiers || float_atomic)
    throw Fault("unknown instruction: " + instruction.text);
}

class KernelParser {
 public:
  /// `at` is just after `.entry`.
  KernelParser(const Tokens& tokens, std::size_t& at, const std::set<std::string>& dynamic_shared)
      : tokens_(tokens), at_(at), dynamic_shared_(dynamic_shared) {}

  Kernel parse() {
    kernel_.name = next();
    for (int depth = 0; depth > 0 || kernel_.code.empty();) {
      const std::string& token = next();
      if (token == "{" || token == "}") {
        depth += token == "{" ? 1 : -1;
      } else if (token.starts_with('.')) {
        directive(token);
      } else if (token.ends_with(':')) {
        labels_[token.substr(0, token.size() - 1)] = kernel_.code.size();
      } else if (depth > 0 && token != ";") {
        instruction(token);
      }
    }
    kernel_.shared_bytes = (kernel_.shared_bytes + 15) / 16 * 16;
    for (const std::string& name : dynamic_shared_)
      kernel_.constants[register_of(name)] = kernel_.shared_bytes;
    for (const auto& [index, label] : branches_) kernel_.code[index].target = labels_.at(label);
    find_rejoin_points(kernel_.code);
    return std::move(kernel_);
  }

 private:
  const std::string& next() { return tokens_.at(at_++); }

  void directive(const std::string& name) {
    if (name == ".param") {
      const std::size_t offset = variable(kernel_.parameter_bytes);
      kernel_.parameters.push_back({offset, kernel_.parameter_bytes - offset});
    } else if (name == ".shared" || name == ".local") {
      variable(name == ".shared" ? kernel_.shared_bytes : kernel_.local_bytes);
    } else if (name == ".maxntid") {
      kernel_.most_threads = static_cast<u32>(read_constant(next()));
    } else if (name == ".reg" || name == ".pragma") {
      while (tokens_.at(at_) != ";") declared_.insert(next());
    } else if (name != ".minnctapersm") {
      throw Fault("unknown directive: " + name);
    }
  }

  /// Places a variable at the end of a space that has `used` bytes, and makes its name stand for its offset.
  std::size_t variable(std::size_t& used) {
    Type type;
    std::size_t alignment = 0;
    while (tokens_.at(at_).starts_with('.')) {
      const std::string& word = next();
      if (word == ".align") alignment = read_constant(next());
      read_type(word.substr(1), type);
    }
    const std::string& name = next();
    if (alignment == 0 || tokens_.at(at_) != "[") alignment = type.bits / 8;
    const std::size_t offset = (used + alignment - 1) / alignment * alignment;
    used = offset + type.bits / 8 * (tokens_.at(at_) == "[" ? read_constant(tokens_.at(at_ + 1)) : 1);
    if (tokens_.at(at_) == "[") at_ += 3;
    declared_.insert(name);
    kernel_.constants[register_of(name)] = offset;
    return offset;
  }

  u32 register_of(const std::string& name) {
    const auto [entry, fresh] = registers_.try_emplace(name, kernel_.registers);
    if (!fresh) return entry->second;
    if (name[0] == '-' || std::isdigit(static_cast<unsigned char>(name[0])) != 0) {
      kernel_.constants[kernel_.registers] = read_constant(name);
    } else if (!declared_.contains(name) &&
               !declared_.contains(name.substr(0, name.find_last_not_of("0123456789") + 1)) &&
               !dynamic_shared_.contains(name) && name != "_") {
      throw Fault("unknown register or variable: " + name);
    }
    return kernel_.registers++;
  }

  void instruction(std::string opcode) {
    Instruction result;
    if (opcode == "@") {
      result.guard_negated = tokens_.at(at_) == "!";
      at_ += result.guard_negated ? 1 : 0;
      result.guard = static_cast<int>(register_of(next()));
      opcode = next();
    }
    result.text = opcode;
    for (std::size_t start = 0, dot = 0; dot != std::string::npos; start = dot + 1) {
      dot = opcode.find('.', start);
      result.words.push_back(opcode.substr(start, dot - start));
    }
    bool in_first_operand = true;
    for (bool in_braces = false; tokens_.at(at_) != ";";) {
      const std::string& token = next();
      result.text += " " + token;
      if (token == "{" || token == "}") {
        in_braces = token == "{";
      } else if (token == ",") {
        in_first_operand = in_first_operand && in_braces;
      } else if (token == "+") {
        result.offset = static_cast<std::int64_t>(read_constant(next()));
      } else if (result.words[0] == "bra") {
        branches_.emplace_back(kernel_.code.size(), token);
      } else if (token != "[" && token != "]" && token != "|") {
        result.operands.push_back(register_of(token));
        if (in_first_operand) result.results = result.operands.size();
      }
    }
    classify(result);
    kernel_.code.push_back(std::move(result));
  }

  const Tokens& tokens_;
  std::size_t& at_;
  const std::set<std::string>& dynamic_shared_;
  Kernel kernel_;
  std::set<std::string> declared_;
  std::map<std::string, u32> registers_{{"%tid.x", kThread},
                                        {"%ctaid.x", kBlock},
                                        {"%ntid.x", kBlockSize},
                                        {"%nctaid.x", kGridSize},
                                        {"%laneid", kLane}};
  std::map<std::string, std::size_t> labels_;
  std::vector<std::pair<std::size_t, std::string>> branches_;
};

}  // namespace

bool Instruction::has(std::string_view word) const { return std::ranges::find(words, word) != words.end(); }

std::vector<Kernel> parse_module(std::string_view text) {
  const Tokens tokens = tokenize(text);
  std::vector<Kernel> kernels;
  std::set<std::string> dynamic_shared;
  for (std::size_t at = 0; at < tokens.size();) {
    const std::string& token = tokens[at++];
    if (token == ".func") throw Fault("unknown directive: .func; every device function must be inlined");
    if (token == ".extern" && tokens.at(at) == ".shared") dynamic_shared.insert(tokens.at(at + 4));
    if (token == ".entry") kernels.push_back(KernelParser(tokens, at, dynamic_shared).parse());
  }
  return kernels;
}

}  // namespace ptx

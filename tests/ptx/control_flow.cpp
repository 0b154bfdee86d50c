// When the lanes of a warp part at a branch, they meet again at the first instruction that every path from it
// must pass: its immediate post-dominator. This is Cooper, Harvey and Kennedy's iteration, on the reversed
// graph.

#include "tests/ptx/module.hpp"

namespace ptx {
namespace {

constexpr std::size_t kUnknown = ~std::size_t{0};
using Graph = std::vector<std::vector<std::size_t>>;

/// The node after the last instruction is the kernel's end.
Graph successors(const std::vector<Instruction>& code) {
  Graph graph(code.size() + 1);
  for (std::size_t at = 0; at < code.size(); ++at) {
    const bool jumps = code[at].kind == Kind::branch || code[at].kind == Kind::exit;
    if (jumps) graph[at].push_back(code[at].kind == Kind::branch ? code[at].target : code.size());
    if (!jumps || code[at].guard >= 0) graph[at].push_back(at + 1);
  }
  return graph;
}

/// The nodes as a depth-first search backwards from the end finishes with them.
std::vector<std::size_t> post_order(const Graph& graph) {
  Graph unvisited_predecessors(graph.size());
  for (std::size_t node = 0; node < graph.size(); ++node) {
    for (const std::size_t successor : graph[node]) unvisited_predecessors[successor].push_back(node);
  }
  std::vector<std::size_t> order;
  std::vector<bool> seen(graph.size());
  for (std::vector<std::size_t> path{graph.size() - 1}; !path.empty();) {
    std::vector<std::size_t>& left = unvisited_predecessors[path.back()];
    if (left.empty()) {
      order.push_back(path.back());
      path.pop_back();
      continue;
    }
    if (!seen[left.back()]) path.push_back(left.back());
    seen[left.back()] = true;
    left.pop_back();
  }
  return order;
}

}  // namespace

void find_rejoin_points(std::vector<Instruction>& code) {
  const Graph graph = successors(code);
  const std::vector<std::size_t> order = post_order(graph);
  std::vector<std::size_t> position(graph.size());
  for (std::size_t index = 0; index < order.size(); ++index) position[order[index]] = index;
  std::vector<std::size_t> dominator(graph.size(), kUnknown);
  dominator.back() = code.size();
  const auto common = [&](std::size_t a, std::size_t b) {
    while (a != b) {
      std::size_t& further = position[a] < position[b] ? a : b;
      further = dominator[further];
    }
    return a;
  };
  for (bool changed = true; changed;) {
    changed = false;
    for (auto node = order.rbegin() + 1; node != order.rend(); ++node) {
      std::size_t found = kUnknown;
      for (const std::size_t successor : graph[*node]) {
        if (dominator[successor] != kUnknown)
          found = found == kUnknown ? successor : common(found, successor);
      }
      changed = changed || found != dominator[*node];
      dominator[*node] = found;
    }
  }
  for (std::size_t at = 0; at < code.size(); ++at) code[at].rejoin = dominator[at];
}

}  // namespace ptx

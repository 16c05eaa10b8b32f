// The worker pool and its strands: order, fairness, and nested loops.

#include "server/base/thread_pool.h"

#include <gtest/gtest.h>

#include <atomic>
#include <functional>
#include <latch>
#include <string>
#include <vector>

namespace subsieve::server {
namespace {

TEST(ThreadPool, ParallelForFinishesWhenEveryWorkerCallsIt) {
  ThreadPool pool(4);
  std::vector<std::vector<int>> counts(64, std::vector<int>(100));
  for (std::vector<int>& own : counts) {
    pool.Post([&] { pool.ParallelFor(own.size(), [&](size_t i) { ++own[i]; }); });
  }
  pool.WaitUntilIdle();
  for (const std::vector<int>& own : counts) EXPECT_EQ(own, std::vector<int>(100, 1));
}

TEST(ThreadPool, ParallelForUsesSeveralThreadsAtOnce) {
  ThreadPool pool(3);
  std::latch together(3);
  pool.ParallelFor(3, [&](size_t) { together.arrive_and_wait(); });
  EXPECT_TRUE(together.try_wait());
}

TEST(ThreadPool, TasksThatGoAheadPassNoTaskTwice) {
  ThreadPool pool(1);
  Strand strand(pool);
  std::string order;
  strand.Post([&] {
    strand.Post([&] {
      order += 'a';
      strand.Post([&] { order += 'c'; });
    });
    strand.Post([&] { order += 'b'; });
    strand.PostAhead([&] {
      order += '1';
      strand.PostAhead([&] { order += '3'; });
    });
    strand.PostAhead([&] { order += '2'; });
  });
  pool.WaitUntilIdle();
  EXPECT_EQ(order, "12ab3c");
}

TEST(ThreadPool, EndlessStrandsDoNotStarveAnother) {
  ThreadPool pool(1);
  std::atomic<bool> served = false;
  std::vector<Strand> busy;
  busy.reserve(20);
  std::function<void(Strand&)> spin = [&](Strand& strand) {
    if (!served) strand.Post([&] { spin(strand); });
  };
  for (int i = 0; i < 20; ++i) spin(busy.emplace_back(pool));
  Strand(pool).Post([&] { served = true; });
  pool.WaitUntilIdle();
  EXPECT_TRUE(served);
}

}  // namespace
}  // namespace subsieve::server

// The library against the real service. tests/e2e covers lost connections.

#include <grpcpp/server_builder.h>
#include <gtest/gtest.h>

#include <thread>

#include "server/embedded.h"
#include "subsieve/client.h"
#include "subsieve/v1/service.grpc.pb.h"

namespace subsieve::client {
namespace {

class SessionTest : public testing::Test {
 protected:
  // Keeps the three highest scores.
  Session Open(SessionOptions options = {}) {
    options.config.emplace().set_k(3);
    options.config->add_objectives()->set_name("score");
    return client_.Open(std::move(options)).value();
  }

  static void PushScores(Session& session, int first, int end) {
    for (int score = first; score < end; ++score) {
      ASSERT_EQ(session.Push({.score = score}), absl::OkStatus());
    }
  }

  const std::unique_ptr<server::EmbeddedServer> server_ = server::EmbeddedServer::Start().value();
  const Client client_ = Client::Over(server_->channel()).value();
};

TEST_F(SessionTest, AQuerySeesAllThatWasPushed) {
  Session session = Open({.batch_bytes = 1000, .buffer_bytes = 3000});
  for (int end = 100; end <= 1000; end += 100) {
    PushScores(session, end - 100, end);
    EXPECT_EQ(session.Query().value().seen(), end);
  }
  EXPECT_EQ(session.Finish().value().seen(), 1000);
  EXPECT_TRUE(absl::IsFailedPrecondition(session.Push({.score = 1})));
  EXPECT_TRUE(absl::IsFailedPrecondition(session.Query().status()));
}

TEST_F(SessionTest, LinesWithASourceAreJoined) {
  v1::Config config;
  config.set_k(3);
  config.add_objectives()->set_name("patterns");
  Session session = client_.Open({.config = config}).value();
  for (const char* source : {"", "app.log", "app.log", ""}) {
    ASSERT_EQ(session.Push({.text = "\tat a.B.c()", .line_source = source}), absl::OkStatus());
  }
  EXPECT_EQ(session.Finish().value().seen(), 3);
}

// It opens a session as a release did that knew no line_source.
class OlderService final : public v1::SubsieveService::Service {
 public:
  grpc::Status Summarize(
      grpc::ServerContext* /*context*/,
      grpc::ServerReaderWriter<v1::SummarizeResponse, v1::SummarizeRequest>* stream) override {
    v1::SummarizeResponse response;
    response.mutable_opened()->set_max_message_bytes(1 << 20);
    for (v1::SummarizeRequest request; stream->Read(&request);) {
      if (request.has_open()) stream->Write(response);
    }
    return grpc::Status::OK;
  }
};

TEST(OlderServerTest, ALineIsNotTakenForAWholeRecord) {
  OlderService service;
  const auto server = grpc::ServerBuilder().RegisterService(&service).BuildAndStart();
  const Client client = Client::Over(server->InProcessChannel({})).value();
  Session session = client.Open({.name = "s"}).value();
  EXPECT_TRUE(absl::IsUnimplemented(session.Push({.text = "a", .line_source = "app.log"})));
  EXPECT_EQ(session.offset(), 0);
}

TEST_F(SessionTest, RerankKeepsTheOrderOfHitsAcrossItsParts) {
  v1::RerankRequest request;
  request.mutable_config()->set_k(1);
  for (int hit = 0; hit < 200; ++hit) {
    const std::string payload(1000, 'x');
    *request.add_hits() = ToMessage({.text = "a", .score = hit == 150 ? 2 : 1, .payload = payload});
  }
  EXPECT_EQ(client_.Rerank(request).value().summary().elements(0).position(), 150);
  request.add_hits();
  EXPECT_EQ(DetailsOf(client_.Rerank(request).status()).element, "hits/200");
}

TEST_F(SessionTest, ALoneElementIsSentWithNoFurtherCall) {
  Session session = Open({.name = "s", .linger = std::chrono::milliseconds(1)});
  PushScores(session, 7, 8);
  v1::WatchSummaryRequest request;
  request.set_session("s");
  request.set_min_interval_micros(1000);
  double value = 0;
  EXPECT_EQ(client_.WatchSummary(request,
                                 [&](const v1::Summary& summary) {
                                   value = summary.value();
                                   return summary.seen() == 0;
                                 }),
            absl::OkStatus());
  EXPECT_EQ(value, 7);
}

TEST_F(SessionTest, ARefusalIsFinalAndTheProducerCanResume) {
  const SessionOptions options{.name = "s", .producer = "p", .batch_bytes = 1};
  Session session = Open(options);
  PushScores(session, 0, 5);
  session.Push({.id = "no score"}).IgnoreError();
  session.Push({.score = 100}).IgnoreError();
  EXPECT_TRUE(absl::IsInvalidArgument(session.Finish().status()));
  EXPECT_TRUE(absl::IsInvalidArgument(session.Push({.score = 1})));
  EXPECT_EQ(session.refused_element().value().offset(), 5);
  EXPECT_EQ(session.applied_offset(), 5);

  session = Open(options);
  EXPECT_EQ(session.offset(), 5);
  PushScores(session, 5, 6);
  EXPECT_EQ(session.Close(), absl::OkStatus());
  EXPECT_EQ(client_.GetSummary("s").value().seen(), 6);
}

TEST_F(SessionTest, SkippedElementsAreReportedWithTheirCauses) {
  std::vector<v1::InvalidElement> skipped;
  Session session = Open({.skip_invalid = true,
                          .on_skipped = [&](const auto& element) { skipped.push_back(element); }});
  const std::string_view names[] = {"a", "b"};
  const double weights[] = {1};
  PushScores(session, 0, 1);
  ASSERT_TRUE(session.Push({.id = "no score"}).ok());
  ASSERT_TRUE(session.Push({.tokens = WeightedNamesView{names, weights}, .score = 1}).ok());
  ASSERT_TRUE(session.Push({.score = 1, .defect = "unreadable"}).ok());
  EXPECT_EQ(session.Finish().value().invalid(), 3);
  ASSERT_EQ(skipped.size(), 3);
  EXPECT_EQ(skipped[0].offset(), 1);
  EXPECT_EQ(skipped[1].cause(), "it has more or fewer weights than names");
  EXPECT_EQ(skipped[2].cause(), "unreadable");
}

TEST_F(SessionTest, ExportsOfAnonymousSessionsMerge) {
  SessionOptions merge;
  for (const int first : {0, 10}) {
    Session shard = Open();
    PushScores(shard, first, first + 2);
    merge.sources.emplace_back().set_exported(shard.Export().value());
  }
  const v1::Summary summary = client_.Open(merge).value().Finish().value();
  EXPECT_EQ(summary.seen(), 4);
  EXPECT_EQ(summary.value(), 11 + 10 + 1);
}

TEST_F(SessionTest, AssignAnswersForEveryElementInOrder) {
  SessionOptions options{.batch_bytes = 200};
  options.config.emplace().set_k(2);
  options.config->add_objectives()->set_name("representatives");
  Session session = client_.Open(std::move(options)).value();
  const std::vector<float> vectors[] = {{0, 0}, {9, 9}, {0, 1}, {9, 8}, {1, 2, 3}};
  for (int i = 0; i < 4; ++i) ASSERT_TRUE(session.Push({.vector = vectors[i]}).ok());
  const v1::Summary summary = session.Query().value();

  size_t sent = 0;
  std::vector<Assignment> assigned;
  const auto next = [&]() -> std::optional<ElementView> {
    if (sent == 100) return std::nullopt;
    return ElementView{.vector = vectors[sent++ % 5]};
  };
  const auto keep = [&](const Assignment& assignment) { assigned.push_back(assignment); };
  ASSERT_EQ(session.Assign(next, keep), absl::OkStatus());
  ASSERT_EQ(assigned.size(), 100);
  for (size_t i = 0; i < assigned.size(); ++i) {
    ASSERT_EQ(assigned[i].representative.has_value(), i % 5 != 4) << i;
    if (i % 5 == 4) continue;
    const int place = static_cast<int>(assigned[i].representative.value_or(0));
    EXPECT_EQ(summary.elements(place).position() % 2, i % 5 % 2) << i;
  }
  EXPECT_TRUE(absl::IsDataLoss(session.Assign([] { return absl::DataLossError("gone"); }, keep)));
  EXPECT_EQ(session.Finish().value().seen(), 4);
}

TEST_F(SessionTest, ARefusedAssignLeavesTheSessionOpen) {
  Session session = Open();
  PushScores(session, 0, 5);
  EXPECT_FALSE(session.Assign([] { return std::nullopt; }, [](const Assignment&) {}).ok());
  EXPECT_EQ(session.Finish().value().seen(), 5);
}

TEST_F(SessionTest, AnErrorNamesTheConfiguredElementAtFault) {
  v1::Config config;
  config.set_k(1);
  config.add_objectives()->set_name("log-det");
  config.add_given()->add_vector(1);
  config.add_given()->set_id("no vector");
  EXPECT_EQ(DetailsOf(client_.Open({.config = config}).status()).element, "given/1");
}

TEST_F(SessionTest, ThreadsShareAClient) {
  std::vector<std::thread> producers;
  producers.reserve(8);
  for (int i = 0; i < 8; ++i) {
    producers.emplace_back([&] {
      Session session = Open({.name = "s", .batch_bytes = 500, .linger = {}});
      PushScores(session, 0, 2000);
      EXPECT_EQ(session.Close(), absl::OkStatus());
    });
  }
  for (std::thread& producer : producers) producer.join();
  EXPECT_EQ(client_.ListSessions().value().at(0).seen(), 16'000);
  EXPECT_EQ(client_.DeleteSession("s"), absl::OkStatus());
  EXPECT_TRUE(absl::IsNotFound(client_.GetSummary("s").status()));
}

TEST_F(SessionTest, ASessionCanBeDroppedWithBatchesInFlight) {
  for (int count = 0; count < 200; count += 10) {
    Session session = Open({.batch_bytes = 1});
    PushScores(session, 0, count);
  }
  EXPECT_EQ(Open().Finish().value().seen(), 0);
}

}  // namespace
}  // namespace subsieve::client

#include "client.h"

#include "clock.h"

#include <mobcache/reconnect.h>

#include <ns3/double.h>
#include <ns3/integer.h>
#include <ns3/rng-seed-manager.h>

using namespace ns3;

constexpr uint64_t queryTimeoutUs = 10000000, noTimeout = 0;

Client::Client(Experiment &experiment, Radio &radio, uint32_t number,
               const Ptr<MobilityModel> &mobility)
    : m_experiment(experiment), m_radio(radio), m_mobility(mobility),
      m_booting(experiment.settings.bootQuery), m_pause(CreateObject<ExponentialRandomVariable>()),
      m_pick(CreateObject<ZipfRandomVariable>())
{
    const Settings &settings = experiment.settings;
    mobcache_client_config config{};
    config.struct_size = sizeof config;
    config.cache_items = settings.cacheItems;
    config.max_item_size = itemSize;
    config.mtu = experiment.link.mtu;
    config.seed = RngSeedManager::GetRun() << 32 | number;
    config.clock = NowUs;
    config.send = [](void *user, const uint8_t *frame, size_t size, size_t) {
        return static_cast<Client *>(user)->Send(frame, size);
    };
    config.answer = [](void *user, const mobcache_answer *answer) {
        static_cast<Client *>(user)->Judge(*answer);
    };
    config.user = this;
    Require(mobcache_client_new(&config, &m_client));
    if (settings.catchup)
        AttachCatchup();
    radio.onFrame = [this](const Frame &frame) { Receive(frame); };
    Reschedule(m_poll, 0, &Client::Poll, this);

    m_pick->SetAttribute("N", IntegerValue(settings.items));
    m_pick->SetAttribute("Alpha", DoubleValue(1));
    m_pause->SetStream(2 * number);
    m_pick->SetStream(2 * number + 1);
    if (m_booting)
        Simulator::ScheduleNow(&Client::Query, this, number % settings.items, noTimeout);
    else
        ScheduleQuery();
}

Client::~Client()
{
    mobcache_client_free(m_client);
}

void Client::Finish()
{
    CountListening();
    Totals &totals = m_experiment.totals;
    totals.onSeconds += m_radio.FinishOnSeconds();
    if (std::optional<double> joules = m_radio.Joules())
        totals.joules = totals.joules.value_or(0) + *joules;
}

void Client::AttachCatchup()
{
    size_t size;
    Require(mobcache_catchup_size(m_client, nullptr, &size, nullptr));
    m_catchup.resize(size);
    Require(mobcache_catchup_attach(m_client, m_catchup.data(), size, nullptr));
}

mobcache_status Client::Send(const uint8_t *frame, size_t size)
{
    mobcache_status status = m_radio.Send(frame, size);
    m_experiment.totals.uplinkSent += status == MOBCACHE_OK;
    return status;
}

void Client::Receive(const Frame &frame)
{
    Require(mobcache_client_receive(m_client, frame.data(), frame.size(), nullptr));
    Poll();
}

void Client::Poll()
{
    CountListening();
    CountReturn();
    mobcache_wake wake{};
    wake.struct_size = sizeof wake;
    Require(mobcache_client_poll(m_client, &wake));
    Reschedule(m_poll, wake.poll_at_us, &Client::Poll, this);
    m_listenAtUs = std::max(wake.listen_at_us, NowUs());
    if (m_experiment.settings.doze)
        SwitchRadio();
}

void Client::SwitchRadio()
{
    bool listen = m_listenAtUs <= NowUs();
    m_radio.Listen(listen);
    Reschedule(m_wake, listen ? MOBCACHE_NEVER : m_listenAtUs, &Client::SwitchRadio, this);
}

// Counts the time since the last poll for which the library wanted the receiver on.
void Client::CountListening()
{
    m_experiment.totals.askedListenUs += NowUs() - std::min(NowUs(), m_listenAtUs);
}

void Client::CountReturn()
{
    bool inRange = m_mobility->GetPosition().GetLength() <= m_experiment.link.rangeMetres;
    m_experiment.totals.returns += inRange && !m_inRange;
    m_inRange = inRange;
}

void Client::Query(uint64_t id, uint64_t timeoutUs)
{
    mobcache_query_options options{};
    options.struct_size = sizeof options;
    options.timeout_us = timeoutUs;
    Require(mobcache_client_query(m_client, /* tag */ NowUs(), &id, 1, &options));
    Poll();
}

void Client::QueryAtRandom()
{
    Query(m_pick->GetInteger() - 1, queryTimeoutUs);
}

void Client::ScheduleQuery()
{
    double pause = m_pause->GetValue(m_experiment.settings.queryInterval, 0);
    Simulator::Schedule(Seconds(pause), &Client::QueryAtRandom, this);
}

void Client::Judge(const mobcache_answer &answer)
{
    Totals &totals = m_experiment.totals;
    ScheduleQuery();
    if (answer.status == MOBCACHE_TIMED_OUT) {
        totals.timeouts++;
        return;
    }
    Require(answer.status);
    uint64_t askedUs = answer.tag;
    uint64_t sinceUs = askedUs - std::min(askedUs, m_experiment.link.longestDelayUs);
    std::string value(answer.value, answer.value + answer.size);
    totals.stale += !m_experiment.database.WasCurrentSince(answer.id, value, sinceUs);
    totals.answered++;
    totals.hits += !(answer.flags & MOBCACHE_ANSWER_MISS);
    totals.delayUs += NowUs() - askedUs;
    if (m_booting) {
        m_booting = false;
        totals.booted++;
        totals.lastBootUs = NowUs();
    }
}

#include "server.h"

#include "clock.h"

#include <mobcache/link.h>

#include <ns3/rng-seed-manager.h>

#include <cstring>

using namespace ns3;

Server::Server(Experiment &experiment, Radio &radio)
    : m_experiment(experiment), m_radio(radio), m_pause(CreateObject<ExponentialRandomVariable>()),
      m_pick(CreateObject<UniformRandomVariable>())
{
    mobcache_link link{};
    link.struct_size = sizeof link;
    link.bits_per_second = experiment.link.bitsPerSecond;
    link.overhead_bytes = experiment.link.overheadBytes;
    link.hold_us = experiment.link.holdUs;

    mobcache_server_config config{};
    config.struct_size = sizeof config;
    // A real server draws this anew at each start. Here the run's number keeps the run repeatable.
    config.nonce = RngSeedManager::GetRun() << 1 | 1;
    config.mtu = experiment.link.mtu;
    config.link = &link;
    config.interval_us = 2000000;
    config.reports = 4;
    config.window = 5;
    config.clock = NowUs;
    config.send = [](void *user, const uint8_t *frame, size_t size, size_t) {
        return static_cast<Server *>(user)->m_radio.Send(frame, size);
    };
    config.read = [](void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                     mobcache_item *item) {
        return static_cast<Server *>(user)->Read(id, buffer, capacity, *item);
    };
    config.user = this;
    Require(mobcache_server_new(&config, &m_server));
    radio.onFrame = [this](const Frame &frame) { Receive(frame); };
    Reschedule(m_poll, 0, &Server::Poll, this);

    m_pause->SetStream(0);
    m_pick->SetStream(1);
    ScheduleUpdate();
}

Server::~Server()
{
    mobcache_server_free(m_server);
}

mobcache_status Server::Read(uint64_t id, uint8_t *buffer, size_t capacity,
                             mobcache_item &item) const
{
    if (id >= m_experiment.settings.items)
        return MOBCACHE_NOT_FOUND;
    item.size = itemSize;
    if (itemSize <= capacity)
        std::memcpy(buffer, m_experiment.database.Read(id).data(), itemSize);
    return MOBCACHE_OK;
}

void Server::Receive(const Frame &frame)
{
    m_experiment.totals.uplinkHeard++;
    Require(mobcache_server_receive(m_server, frame.data(), frame.size()));
    Poll();
}

void Server::Poll()
{
    uint64_t atUs;
    Require(mobcache_server_poll(m_server, &atUs));
    Reschedule(m_poll, atUs, &Server::Poll, this);
}

void Server::ScheduleUpdate()
{
    double pause = m_pause->GetValue(m_experiment.settings.updateInterval, 0);
    Simulator::Schedule(Seconds(pause), &Server::Update, this);
}

void Server::Update()
{
    uint64_t id = m_pick->GetInteger(0, m_experiment.settings.items - 1);
    m_experiment.database.Update(id, NowUs());
    if (!m_experiment.settings.hideUpdates)
        Require(mobcache_server_update(m_server, &id, 1, 0));
    Poll();
    ScheduleUpdate();
}

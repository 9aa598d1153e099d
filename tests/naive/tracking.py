"""Tracking written the obvious way: averages from all the readings, and NumPy over bands and neighbours."""

import math

import numpy as np

from tests.naive.agent import UP, Agent, longest_silence

TAUS = np.array([1, 4, 16, 64, 256, 4096.0])
NOISE, AGE, HORIZON = 6, 7, 8
_LAGS = np.arange(100_000)[:, None]
_KERNELS = (1 - 1 / TAUS) ** _LAGS / TAUS
BAND_VARIANCES = (np.diff(_KERNELS, axis=1) ** 2).sum(axis=0)
CHANCES = np.array([1e-7, 1e-7, 4e-6, 4e-6, 1e-7, 1e-7, 2e-3])


def bands(means):
    return -np.diff(means[..., :6])


def shared_past(*ages):
    return math.inf if min(ages) >= 0.9 * max(ages) else min(ages) * 0.4


def noise_shares(powers, margins):
    return np.clip(np.maximum(1 / powers, (margins / powers) ** 2), 0, 1)


def less_white(powers):
    """Without the factor by which the noise may have grown."""
    return powers / np.fmax(1, min(powers[0], 2 * powers[0] ** 2 / powers[1]))


def filtered(values, kept):
    """The sum of the bands. What is not kept of one is made up from the next slower."""
    total = slower = 0.0
    for value, share in zip(values[::-1], kept[::-1], strict=True):
        slower = share * value + (1 - share) * 0.22 * slower
        total += slower
    return total


def weight_of_newest(gains, kept):
    return gains[-1] + kept @ bands(gains)


def scatter_of(values, shares):
    return shares @ (values - shares @ values) ** 2


def mixture(weights, values, variances):
    mean = np.average(values, weights=weights)
    return mean, np.average(variances + (values - mean) ** 2, weights=weights)


class Tracking(Agent):
    MEAN = 5

    def __init__(self, *given):
        super().__init__(*given)
        self.ticks = []  # of the readings
        self.cut_at = {}  # the mean age of a link's ends when it was last cut
        self.v = self.burst = self.rate = self.pool_power = self.agent_power = 0.0
        self.horizon, self.evidence, self.choice = 8192.0, np.zeros(2), (0.0, 0.0, 0.0)
        self.individual, self.common, self.pool = np.zeros((3, 5))
        self.expert_weights, self.lone_weights = np.array([0.002] * 6 + [1]), np.ones(6)
        self.error = self.noise = self.gain = self.trail = math.nan
        self.tick = self.lag_power = self.trust = 0

    def step(self, tick, reading):
        self.tick, self.reading = tick, reading
        return super().step(tick, reading)

    def take(self, reading):
        if self.readings:
            square = (reading - self.readings[-1]) ** 2 / 2
            self.v += (square - self.v) / min(len(self.readings), 256)
            self.burst += (square - self.burst) / 4
        self.readings.append(reading)
        self.ticks.append(self.tick)

    # The rule

    def summarize(self):
        n, self.means, self.age = len(self.readings), np.full(6, math.nan), 0
        if n:
            ticks = np.array(self.ticks)[:, None]
            weights = (1 - 1 / TAUS) ** (ticks[-1] - ticks)
            last = self.readings[-1]
            self.means = last + (np.array(self.readings) - last) @ weights / weights.sum(axis=0)
            self.gains = 1 / np.maximum(((1 - 1 / TAUS) ** (self.tick - ticks)).sum(axis=0), 1)
            self.age = self.tick - self.ticks[0] + 1
            memory = min(self.age, max(64, 8 * self.age / n))
            self.rate += ((self.ticks[-1] == self.tick) - self.rate) / memory
            self.rate = max(self.rate, n / self.age / 16)
        warm = n > self.method.warmup
        lonely = warm and self.links_up() < 2
        self.horizon = max(0.97 * self.horizon, 256) if lonely else min(self.horizon + 1, 8192)
        self.last_noise, self.noise = self.noise, self.v / self.rate if warm else math.nan
        return np.array([*self.means, self.noise, self.age, self.horizon, 0, 0])

    def judge(self, peer):
        super().judge(peer)
        if not self.method.early or peer not in self.held:
            return
        age = self.ends[:, AGE].mean()
        if self.ends[:, HORIZON].min() < 4096 or age < self.cut_at.get(peer, 0):
            self.cut_at.pop(peer, None)
        elif self.verdicts[peer] != UP:
            self.cut_at[peer] = age
        elif peer in self.cut_at:
            self.weights[peer] = min(self.weights[peer], ((age - self.cut_at[peer]) / 3000) ** 4)

    def relink(self, old):
        self.cut_at.pop(old, None)

    def gaps(self, ours, theirs):
        self.ends = np.array([ours, theirs])
        ages, difference = self.ends[:, AGE], (ours - theirs)[:6]
        horizon = max(4, min(ours[HORIZON], theirs[HORIZON], shared_past(*ages)))
        squares = difference**2 * np.minimum(2 * TAUS - 1, ages.min())
        squares = np.append(squares, bands(difference)[4] ** 2 / BAND_VARIANCES[4])
        shares = np.array([0, 0.1, 0.2, 0.5, 0.5, 1.5, 1]) * (np.append(TAUS, 4096) <= horizon)
        return {"mean": np.average(squares, weights=shares) / self.ends[:, NOISE].sum() / 12}

    def weigh(self, gap):
        if not (self.ends[:, NOISE] > 0).all():
            return 0.0
        variances, score = self.ends[:, NOISE] / np.minimum(self.ends[:, AGE], 256), 12 * gap
        return min(1, 3 * variances.min() / variances.max()) * math.exp(-(score**2) / (4 + score))

    # The estimator

    def contribute(self):
        weight = self.rate * min(self.age, self.horizon, 4096)
        sums = weight * np.nan_to_num(self.means)
        self.own = np.array([sums[5], weight, *sums[:5]])
        return self.own

    def finish(self, pooled):
        if not self.readings:
            return math.nan
        if len(self.readings) > 2 and not math.isnan(self.reading):
            self.score_experts()
        variances = self.v * self.gains
        self.alone, self.alone_error = mixture(self.lone_weights, self.means, variances)
        self.error, self.trust = self.alone_error, 0
        self.forecasts = np.append(self.means, self.means[5])
        if not self.noise > 0 or self.method.algorithm == "local" or self.method.depth == 0:
            return self.alone
        early, self.pause = self.method.early, self.next_pause()
        self.forecasts[6], variance = self.joint_estimate(pooled - 0.9 * self.own)
        late = self.lag_variance(self.forecasts[6])
        variances = np.append(variances, (2 if early else 1) * variance + late)
        estimate, error = mixture(self.expert_weights, self.forecasts, variances)
        hedge = max(*self.hedges, late / (late + self.alone_error)) if early else 0
        self.error, self.trust = (1 - hedge) * error + hedge * self.alone_error, (1 - hedge) * self.trust
        return estimate + hedge * (self.alone - estimate)

    def variance(self):
        return self.error if len(self.readings) > 1 else math.nan

    def own_evidence(self):
        n = len(self.readings)
        return self.alone, self.alone_error, np.fmin(2 * self.v / self.alone_error, n), n - 1

    def has_moved(self, said, ticks):
        jumped = (self.means[1] - said[2]) ** 2 > 12 * self.noise * (1 / 7 + 1 / 31)
        return jumped or ticks >= self.next_pause()

    def next_pause(self):
        """The ticks from one message to the next."""
        interval = self.network.send_interval
        if not self.method.thrifty:
            return interval
        least, most = np.ceil(np.array([3, longest_silence(self.network, 10)]) / interval) * interval
        return max(min(0.2 / self.gain, most), least) if self.gain > 0 else most

    def lag_variance(self, value):
        stands = (self.peer_noise / self.v if self.method.early else 1 / self.rate) - 1
        hop = self.pause - 1 + self.network.delay + self.network.jitter / 2
        lag = max(stands, 0) + self.method.depth * hop
        self.trail = value if math.isnan(self.trail) else self.trail + (value - self.trail) / (1 + lag)
        self.lag_power += ((value - self.trail) ** 2 - self.lag_power) / (2 * (1 + lag))
        return self.lag_power

    def score_experts(self):
        if variance := max(self.v, 0.7 * self.burst):
            likelihoods = (1 + (self.reading - self.forecasts) ** 2 / (32 * variance)) ** -16
            joint, lone = self.expert_weights * likelihoods, self.lone_weights * likelihoods[:6]
            self.expert_weights, self.lone_weights = joint / joint.sum() + CHANCES, lone / lone.sum() + 2e-5

    def joint_estimate(self, pooled):
        heard = [peer for peer, message in self.held.items() if message.summary[NOISE] > 0]
        rows = np.array([self.summary, *(self.held[peer].summary for peer in heard)])
        weights = np.array([1, *(self.weights[peer] for peer in heard)])
        shares, burst = weights / weights.sum(), self.burst / self.v
        self.peer_noise, oldest = shares @ rows[:, NOISE], rows[:, AGE].max()
        self.span = min(1 + (self.age - 1) / 3 if self.method.early else self.age, 200)
        self.doubt = np.sqrt(np.minimum(np.maximum(TAUS[:5], 2 * self.pause - 1) / 200, 1))

        base, base_variance, own_gain, base_gain = self.from_common_moves(rows)
        means = pooled[[2, 3, 4, 5, 6, 0]] / pooled[1]
        noise = self.pool_noise(means, rows, shares)
        pool, pool_variance, pool_gain = self.from_pool(means, noise, oldest, max(1, burst / 2))
        trust = self.learn_trust(rows, weights) * max(0, 1 - noise / self.noise)
        if self.method.early and min(self.horizon, shared_past(self.age, oldest)) >= 4096:
            trust *= min(1, 12 * self.noise / min(self.age, 8191) / (self.means[5] - means[5]) ** 2) ** 2
        untrusted = 0.7 * (1 - trust) ** 2 * own_gain / base_gain * min(100 * own_gain, 1)
        self.trust, self.hedges = trust, (untrusted, self.discord(rows, shares))
        self.gain = (1 - trust) * base_gain + trust * pool_gain
        self.choice = base, pool - base, 1 / (base_variance + (pool - base) ** 2 / 9)
        value, variance = base + trust * (pool - base), (1 - trust) * base_variance + trust * pool_variance

        noise = shares**2 @ np.append(self.noise * max(1, burst), rows[1:, NOISE])
        for k in (4, 3, 2, 1):
            offset, theirs = shares @ rows[:, k] - value, noise / min(2 * TAUS[k] - 1, self.age)
            by_scatter = scatter_of(rows[:, k], shares) * (shares**2 @ rows[:, NOISE]) / self.peer_noise
            doubt = max(theirs, by_scatter) if self.method.early else theirs
            share = np.clip(2 - 36 * (doubt + variance) / offset**2, 0, 1) * (2 * theirs > variance)
            value, variance = value + share * offset, variance + share * theirs
        return value, variance

    def discord(self, rows, shares):
        scatter, of_mean = scatter_of(rows[:, 2], shares), shares**2 @ rows[:, NOISE]
        each = of_mean / (self.peer_noise - of_mean)
        limit = (self.peer_noise - of_mean) / min(31, self.age) * (1 + 3.5 * np.sqrt(each) + 6 * each)
        return 1 - (limit / scatter) ** 2 if scatter > limit > 0 else 0

    def from_common_moves(self, rows):
        newcomer = TAUS[1:] > shared_past(self.age, rows[:, AGE].max())
        rows = rows[rows[:, AGE] >= min(0.9 * self.age, 640)]
        weights = np.minimum(1, self.noise / rows[:, NOISE])
        weights /= weights.sum()
        common, noise, spread = weights @ bands(rows), weights**2 @ rows[:, NOISE], 1
        if len(rows) > 1:
            spread = weights @ (bands(rows) - common) ** 2 / (weights @ rows[:, NOISE] - noise)
            spread /= BAND_VARIANCES
        self.individual += (spread - self.individual) / self.span
        self.common += (common**2 / (noise * BAND_VARIANCES) - self.common) / self.span

        apart, together = self.individual, self.common / np.maximum(self.individual, 1)
        if self.method.early:
            apart, together = less_white(apart), less_white(together)
        not_own = np.cumprod(noise_shares(apart, 1.15 + 0.5 * self.doubt / math.sqrt(len(rows))))
        not_common = np.cumprod(noise_shares(together, 1 + 2.5 * self.doubt))
        either = 1 - not_own * not_common
        own, common = np.where(newcomer, either, 1 - not_own), np.where(newcomer, 0, common)
        value = self.means[5] + filtered(bands(self.means) - common, own) + filtered(common, either)
        ours, theirs = (
            weight_of_newest(self.gains, own),
            (either - own) @ bands(1 / np.minimum(TAUS, self.age)),
        )
        return value, self.v * ours + noise * theirs, ours + theirs / len(rows), ours + theirs

    def pool_noise(self, means, rows, shares):
        each, power = self.peer_noise, shares @ bands(rows)[:, 0] ** 2
        most = shares**2 @ rows[:, NOISE] / each
        square = min(bands(means)[0] ** 2, 4 * most * max(power, self.agent_power))
        self.pool_power += (square - self.pool_power) / min(self.age, 64 * self.pause)
        self.agent_power += (power - self.agent_power) / min(self.age, 64 * self.pause)
        return each * (min(most, 1.25 * self.pool_power / self.agent_power) or most)

    def from_pool(self, means, noise, oldest, burst):
        squares = bands(means) ** 2 / (BAND_VARIANCES * noise * burst)
        self.pool += (np.minimum(squares, 30) - self.pool) / self.span
        _, second, third, *_ = self.pool
        hidden = min(second, 2 * second**2 / third, 60 / squares[2:].max())
        hidden = hidden if self.method.early and hidden > 1 else 1
        shares = noise_shares(self.pool / hidden, 1.1 + 3 * self.doubt)
        kept = 1 - np.cumprod(np.minimum(shares, 16 * hidden / squares))
        gain = weight_of_newest(1 / np.minimum(TAUS, oldest), kept)
        return means[5] + filtered(bands(means), kept), 2 * hidden * noise * gain, gain

    def learn_trust(self, rows, weights):
        heard = np.average([self.evidence, *rows[1:, 9:11]], axis=0, weights=[1, *(weights[1:] + 0.05)])
        self.evidence = 0.75 * self.evidence + 0.25 * heard
        if not math.isnan(self.reading + self.last_noise):
            base, step, weight = self.choice
            error = np.clip(self.reading - base, *5 * math.sqrt(self.last_noise) * np.array([-1, 1]))
            news = weight * step * np.array([error, step])
            self.evidence += (news - self.evidence) / min(1 + self.tick / 2, 500)
        self.summary[9:11] = self.evidence
        return np.clip(1.15 * self.evidence[0] / (self.evidence[1] + 0.001), 0, 1)

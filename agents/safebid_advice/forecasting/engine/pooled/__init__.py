"""The pooled model: keywords too sparse to learn alone, learned together.

With x = log(bid / the keyword's usual bid), for keyword j on day t:

    log clicks      = prior(x) + shared(x) + level_j + own_j(x) + own drift_j(t) + weekday(t) + shock(t) + drift(t)
    log price / bid = the same form, weighted by clicks

- The usual bid is that of the past's first week. From a cold start it is in proportion to the values, at the
  level where the first ten days spent.
- `prior` is an auction's S-curve, with an elasticity of 1.25 at the usual bid.
- `shared` and `own` are each a multiple of that curve, plus a GP: GPyTorch's squared-exponential kernel over x, or the
  user's, cut to 9 and 3 eigenfunctions.
- `level` is gamma, which gives a keyword without a click its exact posterior mean.
- The shock is shared by all keywords, with a correlation of 0.55 from day to day. The account drifts over months, and
  each keyword by a random walk. Forecasts are of the average day, with today's drift.
- Noise is negative binomial. So clicks must be counts, or noisier than counts; else the model is too cautious.
- Where a report has impressions, they are fitted first, and give the clicks' curves their starting shape.

Every scale is learned by marginal likelihood, and the posterior is Laplace's approximation. On six keywords a test
holds it to Pyro's NUTS: the totals' means agree within 8%, and their standard deviations within 20%.
"""

"""Each formula of the catalogue as a paper would print it, by its key in the file."""

_CYCLE = {
    "formula.ordering": r"\frac{K}{T}",
    "formula.purchase": r"\frac{c\,I(0)}{T}",
    "formula.holding": r"\frac{h}{T}\int_{0}^{T} I(t)\,dt",
}
_DISCOUNT = {
    "formula.ordering": r"\frac{KD}{Q}",
    "formula.purchase": r"CD/Q",
    "formula.holding": r"\tfrac12 iC",
}
_TWO_PARTIES = {
    "define.Q": "nq",
    "define.I": r"\frac{qD}{P} + \frac{Q}{2}\left(1 - \frac{D}{P}\right)",
    "formula.setup": r"\frac{SD}{Q}",
    "formula.ordering": r"\frac{nKD}{Q}",
    "constraints.0": "D < P",
}
_BUYER = {"formula.buyer_holding": "h_b I_b", "formula.vendor_holding": "h_v (I - I_b)"}

PAPERS = {
    "trade-credit": {
        "formula.ordering": "K/T",
        "formula.holding": r"\frac{hDT}{2}",
        "formula.interest_charged": r"\frac{cI_cD\left[(T-M)^{+}\right]^2}{2T}",
        "formula.interest_earned": r"""\begin{cases}
            -\dfrac{cI_eDM^2}{2T}, & \text{if } T \geq M, \\[4pt]
            -cI_eD\left(M - \dfrac{T}{2}\right), & \text{if } T < M.
        \end{cases}""",
    },
    "all-units-discount": _DISCOUNT
    | {
        "define.C": r"""\begin{cases}
            \mathit{prices}_1 Q & Q < \mathit{breaks}_2 \\
            \mathit{prices}_2 Q & \mathit{breaks}_2 \le Q < \mathit{breaks}_3 \\
            \mathit{prices}_3 Q & Q \ge \mathit{breaks}_3
        \end{cases}"""
    },
    "incremental-discount": _DISCOUNT
    | {
        "define.C": r"""\text{prices}_1 Q + \sum_{j=2}^{3}
            (\text{prices}_j - \text{prices}_{j-1}) \max\{0, Q - \text{breaks}_j\}"""
    },
    "ageing-holding": {
        "formula.ordering": r"\frac KT",
        "formula.holding": r"\frac{hDT^\gamma}{\gamma+1}",
        "optimum.T": r"\sqrt[\gamma+1]{\frac{(\gamma+1)K}{\gamma hD}}",
    },
    "carbon": {
        "formula.ordering": r"K\frac{D}{Q}",
        "formula.holding": r"h\frac{Q}{2}",
        "formula.carbon": r"C\left(e\frac{D}{Q} + g\frac{Q}{2} - \mathrm{cap}\right)",
        "optimum.Q": r"\sqrt{\frac{2(K + Ce)D}{h + Cg}}",
    },
    "setup-learning": {
        "formula.setup": r"\sum_{i=1}^{n} S i^{-b}",
        "formula.holding": r"\frac{hDH^2}{2n}",
    },
    "weibull-eoq": _CYCLE
    | {
        "define.I(t)": r"De^{-\alpha t^{\beta}} \int_t^T e^{\alpha u^{\beta}}\,du",
        "forms.series.purchase": r"cD\left(1 + \frac{\alpha T^\beta}{\beta+1}\right)",
        "forms.series.holding": r"""hD\left[\frac{T}{2}
            + \frac{\alpha\beta T^{\beta+1}}{(\beta+1)(\beta+2)}\right]""",
    },
    "fresh-period": _CYCLE
    | {"define.A(t)": r"\theta [t - t_d]^+", "define.I(t)": r"D\int_t^T e^{A(u)-A(t)} du"},
    "ramp-demand": _CYCLE | {"define.I(t)": r"\int_t^T b\min(u,\mu) e^{\theta(u-t)}\mathrm{d}u"},
    "linear-trend": {
        "formula.ordering": "7K",
        "formula.holding": r"h\sum_{j=1}^{7} \int_{Hx_j}^{Hx_{j+1}} (t - Hx_j)(a + bt)\,dt",
    },
    "stock-dependent": {
        "define.M(k)": r"\frac{S^{k-\beta} - R^{k-\beta}}{\alpha(k-\beta)}",
        "define.T": "M(1)",
        "formula.revenue": r"\frac{s(S-R)}{T}",
        "formula.ordering": r"\frac{K}{T}",
        "formula.purchase": "c(S-R)/T",
        "formula.holding": r"\frac{hM(2)}{T}",
    },
    "two-warehouses": {
        "define.V": r"\min\{Q, W\}",
        "define.t1": r"\frac{1}{a_r}\ln\left(1 + \frac{a_r(Q-V)}{D}\right)",
        "define.T": r"t_1 + \frac{1}{a_o}\ln\Bigl(1 + \frac{a_oVe^{-a_ot_1}}{D}\Bigr)",
        "formula.ordering": r"\frac{K}{T}",
        "formula.purchase": r"\frac{cQ}{T}",
        "formula.owned_holding": r"\frac{h_o[V - D(T-t_1)]}{a_oT}",
        "formula.rented_holding": r"\frac{h_r(Q - V - Dt_1)}{a_rT}",
    },
    "impatient-backlog": {
        "constraints.0": r"t_1 \leq T",
        "define.S": r"\frac{D}{\theta}\left(e^{\theta t_1} - 1\right)",
        "define.B": r"\frac{D}{\delta}\ln[1 + \delta(T - t_1)]",
        "formula.ordering": r"\frac{K}{T}",
        "formula.purchase": r"\frac{c(S+B)}{T}",
        "formula.holding": r"\frac{h}{\theta T}(S - Dt_1)",
        "formula.backorder": r"\frac{p}{\delta T}\left\{D(T-t_1) - B\right\}",
        "formula.lost_sale": r"\frac{\ell}{T}\left[D(T-t_1) - B\right]",
    },
    "partial-backorders": {
        "formula.ordering": r"\frac{K}{T}",
        "formula.holding": r"\frac{hDTF^2}{2}",
        "formula.backorder": r"\frac{\beta pDT(1-F)^2}{2}",
        "formula.lost_sale": r"lD(1-\beta)(1-F)",
    },
    "vendor-buyer": _TWO_PARTIES | _BUYER | {"define.Ib": "q/2"},
    "growing-shipments": _TWO_PARTIES
    | _BUYER
    | {
        "constraints.0": r"g \le P/D",
        "define.Q": r"\sum_{i=1}^{n} qg^{i-1}",
        "define.Ib": r"\frac{1}{2Q}\sum_{i=1}^{n} \left(qg^{i-1}\right)^2",
    },
    "consignment": _TWO_PARTIES
    | {
        "define.Iv": r"\frac{qD}{2P}",
        "formula.buyer_holding": "h_b(I - I_v)",
        "formula.vendor_holding": "h_vI_v",
    },
    "imperfect-quality": {
        "constraints.0": r"b \le 1 - D/x",
        "define.m": r"\frac{1}{b}\int_0^b p\,dp",
        "define.T": r"\frac{Q(1-m)}{D}",
        "formula.revenue": "sD",
        "formula.salvage": r"\frac{vQm}{T}",
        "formula.ordering": r"\frac{K}{T}",
        "formula.purchase": r"\frac{cQ}{T}",
        "formula.screening": r"\frac{dQ}{T}",
        "formula.holding": r"""\frac{hQ^2}{T}
            \left(\frac{1}{2Db}\int_0^b (1-p)^2 dp + \frac{m}{x}\right)""",
    },
    "random-yield": {
        "formula.ordering": r"\frac{KD}{Q\,\text{mean}}",
        "formula.holding": r"\frac{hQ(\text{mean}^2 + \text{sd}^2)}{2\,\text{mean}}",
        "optimum.Q": r"\sqrt{\frac{2KD}{h(mean^2 + sd^2)}}",
    },
    "rework": {
        "constraints.0": r"P(1-\beta) \ge D",
        "formula.setup": r"\frac{SD}{Q}",
        "formula.production": "cD",
        "formula.rework": r"c_r\beta D",
        "formula.holding": r"\frac{hQ}{2}\left[1 - (1+\beta+\beta^2)\frac{D}{P}\right]",
        "formula.defective_holding": r"\frac{h_d\beta(1+\beta)QD}{2P}",
    },
    "repair": {
        "define.Qp": "(1-r)DT",
        "define.Qr": r"\frac{rDT}{n}",
        "formula.ordering": r"\frac{K}{T}",
        "formula.setup": r"\frac{nS}{T}",
        "formula.holding": r"\frac{h(Q_p^2 + nQ_r^2)}{2DT}",
        "formula.returns_holding": r"\frac{h_rr(Q_p + Q_r)}{2}",
    },
    "joint-orders": {
        "define.L": "m_1m_2m_3",
        "define.due(k)": r"""\sum_{i=1}^{3} \left(\left\lfloor \frac{k}{m_i} \right\rfloor
            - \left\lfloor \frac{k-1}{m_i} \right\rfloor\right)""",
        "formula.joint_ordering": r"\frac{S}{TL}\sum_{k=1}^{L}\min\{1, \mathrm{due}(k)\}",
        "formula.ordering": r"\sum_{i=1}^{3}\frac{K_i}{m_iT}",
        "formula.holding": r"\frac{T}{2}\sum_{i=1}^{3} h_iD_im_i",
        "forms.every-period.joint_ordering": r"\frac{S}{T}",
    },
    "common-cycle": {
        "constraints.0": r"\sum_{i=1}^{3}(\text{setup\_time}_i + TD_i/P_i) \le T",
        "formula.setup": r"\frac{1}{T}\sum_{i=1}^{3} S_i",
        "formula.holding": r"\frac{T}{2}\sum_{i=1}^{3} h_iD_i\left(1 - \frac{D_i}{P_i}\right)",
    },
    "wagner-whitin": {
        "formula.ordering": r"\sum_{j=1}^{6} K_{x_j}",
        "formula.holding": r"h\sum_{j=1}^{6}\sum_{k=x_j}^{x_{j+1}-1} (k - x_j)D_k",
    },
    "eoq-disruptions": {
        "define.w": r"""\frac{\mathrm{failure}}{(\mathrm{failure} + \mathrm{recovery})\,
            \mathrm{recovery}} \left(1 - e^{-(\mathrm{failure} + \mathrm{recovery})Q/D}\right)""",
        "define.T": r"\frac{Q}{D} + w",
        "formula.ordering": r"\frac{K}{T}",
        "formula.holding": r"\frac{hQ^2}{2DT}",
        "formula.lost_sale": r"\frac{lDw}{T}",
    },
}

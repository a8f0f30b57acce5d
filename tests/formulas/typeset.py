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
    "constraints.0": r"\operatorname{len}(\text{breaks}) = \operatorname{len}(\text{prices})",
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
        "optimum.T": r"""\begin{cases}
            \sqrt{\frac{2K + cDM^2(I_c - I_e)}{D(h + cI_c)}} & 2K \ge DM^2(h + cI_e) \\
            \sqrt{\frac{2K}{D(h + cI_e)}} & \text{otherwise} \end{cases}""",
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
        "constraints.0": r"a + bH \ge 0",
        "define.held(s, e)": r"\int_s^e (t - s)(a + bt)\,dt",
        "formula.ordering": "nK",
        "formula.holding": r"h\sum_{j=1}^{n} \text{held}(\text{times}_j, \text{times}_{j+1})",
    },
    "stock-dependent": {
        "define.M(k)": r"\frac{S^{k-\beta} - R^{k-\beta}}{\alpha(k-\beta)}",
        "define.T": "M(1)",
        "formula.revenue": r"\frac{s(S-R)}{T}",
        "formula.ordering": r"\frac{K}{T}",
        "formula.purchase": "c(S-R)/T",
        "formula.holding": r"\frac{hM(2)}{T}",
        "constraints.0": "R < S",
        "constraints.1": r"\beta < 1",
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
        "optimum.T": r"""\begin{cases}
            \sqrt{\frac{2K}{Dh}\frac{h + \beta p}{\beta p} - \frac{(1-\beta)^2 l^2}{\beta hp}}
            & (1-\beta)l < \sqrt{2Kh/D} \\ \sqrt{\frac{2K}{hD}} & \text{otherwise} \end{cases}""",
        "optimum.F": r"\min\left(1, \frac{(1-\beta)l + \beta pT}{T(h + \beta p)}\right)",
    },
    "vendor-buyer": _TWO_PARTIES
    | _BUYER
    | {
        "define.Ib": "q/2",
        "optimum.q": r"\sqrt{\frac{2D(K + S/n)}{h_b - h_v + h_v[2D/P + n(1 - D/P)]}}",
    },
    "growing-shipments": _TWO_PARTIES
    | _BUYER
    | {
        "constraints.0": r"1 \le g \le P/D",
        "constraints.1": "D < P",
        "define.Q": r"\sum_{i=1}^{n} qg^{i-1}",
        "define.Ib": r"\frac{1}{2Q}\sum_{i=1}^{n} \left(qg^{i-1}\right)^2",
    },
    "consignment": _TWO_PARTIES
    | {
        "define.Iv": r"\frac{qD}{2P}",
        "formula.buyer_holding": "h_b(I - I_v)",
        "formula.vendor_holding": "h_vI_v",
        "optimum.q": r"\sqrt{\frac{2D(K + S/n)}{(h_b + h_v)D/P + nh_b(1 - D/P)}}",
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
        "optimum.Q": r"\sqrt{\frac{2KD}{h(1 - b + b^2/3 + 2mD/x)}}",
        "forms.mean-of-ratios.define.R": r"\frac{1}{b}\int_0^b \frac{1}{1-p}\,dp",
        "forms.mean-of-ratios.salvage": "vD(R - 1)",
        "forms.mean-of-ratios.ordering": "KDR/Q",
        "forms.mean-of-ratios.purchase": "cDR",
        "forms.mean-of-ratios.screening": "dDR",
        "forms.mean-of-ratios.holding": r"hQ\left[\frac{1-m}{2} + \frac{D(R-1)}{x}\right]",
        "forms.mean-of-ratios.optimum.Q": r"\sqrt{\frac{2KDR}{h[1 - m + 2D(R-1)/x]}}",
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
        "optimum.Q": r"\sqrt{\frac{2SDP}{h[P - (1+\beta+\beta^2)D] + h_d\beta(1+\beta)D}}",
    },
    "repair": {
        "define.Qp": "(1-r)DT",
        "define.Qr": r"\frac{rDT}{n}",
        "formula.ordering": r"\frac{K}{T}",
        "formula.setup": r"\frac{nS}{T}",
        "formula.holding": r"\frac{h(Q_p^2 + nQ_r^2)}{2DT}",
        "formula.returns_holding": r"\frac{h_rr(Q_p + Q_r)}{2}",
        "optimum.T": r"\sqrt{\frac{2(K + nS)}{D\{h[(1-r)^2 + r^2/n] + h_rr(1 - r + r/n)\}}}",
    },
    "joint-orders": {
        "constraints.0": r"\text{len}(K) = \text{len}(h) = \text{len}(D)",
        "define.L": r"""\begin{cases} 1 & \sum_{i=1}^N (m_i = 1) > 0 \\
            \operatorname{lcm}(m) & \text{otherwise} \end{cases}""",
        "define.due(k)": r"""\sum_{i=1}^{N} \left(\left\lfloor \frac{k}{m_i} \right\rfloor
            - \left\lfloor \frac{k-1}{m_i} \right\rfloor\right)""",
        "define.share": r"\frac{1}{L}\sum_{k=1}^{L}\min\{1, \mathrm{due}(k)\}",
        "define.A": r"\sum_{i=1}^{N} K_i/m_i",
        "define.B": r"\sum_{i=1}^{N} h_iD_im_i",
        "formula.joint_ordering": r"\frac{S}{T}\,\text{share}",
        "formula.ordering": "A/T",
        "formula.holding": r"\tfrac12 BT",
        "optimum.T": r"\sqrt{2(S\,\text{share} + A)/B}",
        "forms.every-period.joint_ordering": r"\frac{S}{T}",
        "forms.every-period.optimum.T": r"\sqrt{2(S + A)/B}",
    },
    "common-cycle": {
        "constraints.0": r"len(P) = len(S) = len(h) = len(\text{setup\_time}) = N",
        "constraints.1": r"\sum_{i=1}^{N}(\text{setup\_time}_i + TD_i/P_i) \le T",
        "define.A": r"\sum_{i=1}^{N} S_i",
        "define.B": r"\sum_{i=1}^{N} h_iD_i\left(1 - \frac{D_i}{P_i}\right)",
        "define.turn(i)": r"\sum_{j=1}^{i-1}(\text{setup\_time}_j + TD_j/P_j)",
        "formula.setup": r"\frac{A}{T}",
        "formula.holding": r"\frac{BT}{2}",
        "optimum.T": r"""\max\left\{\sqrt{2A/B},
            \frac{\sum_{i=1}^N \text{setup\_time}_i}{1 - \sum_{i=1}^N D_i/P_i}\right\}""",
    },
    "wagner-whitin": {
        "constraints.0": r"\text{len}(K) = N",
        "constraints.1": r"\sum_{j=1}^N D_j (\text{orders}(j) = 0) = 0",
        "define.orders(j)": r"\sum_{k=1}^{j} \text{order}_k",
        "define.kept(j)": r"\sum_{i=1}^{j-1} [\text{orders}(i) = \text{orders}(j)]",
        "formula.ordering": r"\sum_{j=1}^{N} K_j \,\text{order}_j",
        "formula.holding": r"h\sum_{j=1}^{N} D_j \,\text{kept}(j)",
    },
    "eoq-disruptions": {
        "define.w": r"""\frac{\mathrm{failure}}{(\mathrm{failure} + \mathrm{recovery})\,
            \mathrm{recovery}} \left(1 - e^{-(\mathrm{failure} + \mathrm{recovery})Q/D}\right)""",
        "define.T": r"\frac{Q}{D} + w",
        "formula.ordering": r"\frac{K}{T}",
        "formula.holding": r"\frac{hQ^2}{2DT}",
        "formula.lost_sale": r"\frac{lDw}{T}",
    },
    "credit-decay-inflation": {
        "constraints.0": "f < r",
        "define.I(t)": r"\frac{a}{b+\theta}\left[e^{(b+\theta)(T-t)} - 1\right]",
        "define.sold(t)": r"\int_0^t [a + bI(u)]\,du",
        "define.w(t)": r"\frac{e^{-(r-f)t}}{1 - e^{-(r-f)T}}",
        "formula.revenue": r"s\int_0^T [a + bI(t)]w(t)\,dt",
        "formula.ordering": "Kw(0)",
        "formula.purchase": "cI(0)w(0)",
        "formula.holding": r"h\int_0^T I(t)w(t)\,dt",
        "formula.interest_charged": r"cI_c\int_{\min(M,T)}^T I(t)w(t)\,dt",
        "formula.interest_earned": r"-cI_e\int_0^M \text{sold}(\min\{t,T\})w(t)\,dt",
    },
    "fresh-backlog-carbon": {
        "constraints.0": r"t_1 \le T",
        "define.A(t)": r"\theta(t - t_d)^+",
        "define.I(t)": r"De^{-A(t)}\int_t^{t_1} e^{A(u)}du",
        "define.B": r"\int_{t_1}^T De^{-\delta(T-t)}dt",
        "formula.ordering": "K/T",
        "formula.purchase": "c[I(0) + B]/T",
        "formula.holding": r"\frac1T\int_0^{t_1} (h + gt)I(t)\,dt",
        "formula.backorder": r"\frac{pD}{T}\int_{t_1}^T (T-t)e^{-\delta(T-t)}dt",
        "formula.lost_sale": r"\frac{l}{T}[D(T - t_1) - B]",
        "formula.carbon": r"\frac{e_o + e_w[I(0) - Dt_1]}{T}",
    },
    "preservation": {
        "constraints.0": "P > D",
        "define.theta": r"\theta_0 e^{-kx}",
        "define.T": r"\frac{1}{\theta}\ln\left[1 + \frac{P}{D}(e^{\theta Q/P} - 1)\right]",
        "define.waste": "Q/T - D",
        "formula.setup": "S/T",
        "formula.production": "cQ/T",
        "formula.holding": r"\frac{h}{\theta}\,\text{waste}",
        "formula.disposal": r"d \cdot \text{waste}",
        "formula.preservation": "x",
    },
    "trend-learning-inflation": {
        "define.T": "H/n",
        "define.w(t)": "e^{(f-r)t}",
        "define.I(t, j)": r"\int_t^{jT} ae^{bu}e^{\theta(u-t)}du",
        "formula.ordering": r"K\sum_{j=1}^n j^{-L}w((j-1)T)",
        "formula.purchase": r"c\sum_{j=1}^n I((j-1)T, j)\,w((j-1)T)",
        "formula.holding": r"h\sum_{j=1}^n \int_{(j-1)T}^{jT} I(t,j)w(t)\,dt",
    },
}
PAPERS["priced-two-stores"] = PAPERS["two-warehouses"] | {
    "constraints.0": "D > 0",
    "define.D": "a - bs",
    "formula.revenue": "sD",
}

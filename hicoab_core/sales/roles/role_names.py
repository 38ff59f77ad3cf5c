"""The headers that name each role in a sale, and the words that hint at one."""

# Best first. Headers are compared without case, accents, spaces or punctuation.
NAMES = {
    "date": """date orderdate saledate salesdate dateofsale transactiondate invoicedate purchasedate
        businessdate createdat dateordered datesold solddate orderedat datetime timestamp day week
        weekending weekenddate weekendingdate weekend weekstart weekstartdate weekstarting
        weekcommencing weekbeginning weekof we wc wk weekno weeknum weeknumber weekid isoweek
        yearweek month yearmonth period periodstart periodend ds dt txndate transdate created datum
        bestelldatum verkaufsdatum tag woche kw monat fecha dia semana mes data jour semaine mois
        дата tarih 날짜 일자 日期 销售日期 订单日期 交易日期 下单时间 时间 周 月份 日付
        calday 0calday calweek 0calweek calmonth 0calmonth fkdat time t""",
    "location": """location locationid store storeid storeno storenum storenumber storenbr storecode
        storekey shop shopid shopno branch branchid branchcode outlet outletid site siteid loc locid
        locationcode storename locationname shopname branchname outletname sitename storelocation
        restaurant filiale standort werk laden tienda sucursal magasin loja negozio winkel filiaal
        butik sklep magaza str werks 0plant 매장 магазин 门店 店铺 门店名称 门店编号 店舗
        region regionid regionname salesregion market territory area district zone geography geo
        地区 区域 省份 state province stateprovince shipstate shippingprovince shippingstate country
        countryregion shipcountry shippingcountry land pais pays city town 城市 warehouse channel
        saleschannel регион область город филиал regione regiao regio""",
    "product": """product productid sku skuid skucode productsku itemsku item itemid itemcode itemno
        itemnumber itemnbr itemnum productcode productno productnumber productkey prodid prod
        stockcode upc upcid upccode ean gtin barcode plu asin article articleid articleno
        articlenumber partnumber artikel artikelnummer artikelnr artnr produkt producto articulo
        produit produto prodotto articolo vara urun itm товар продукт
        商品 产品 商品编码 商品编号 货号
        菜品 matnr 0material""",
    "product_name": """productname itemname producttitle itemtitle skuname articlename
        productdescription itemdescription productdesc itemdesc description desc menuitem title
        details bezeichnung artikelname produktname descripcion designation наименование 상품명
        商品名称 产品名称 品名 商品名 maktx""",
    "location_name": """storename locationname shopname branchname outletname sitename storelocation
        门店名称""",
    "variant": "variant variantname varianttitle productvariant productvarianttitle variation",
    "unit_of_measure": """uom unitofmeasure unit salesunit pack packsize einheit me unite unidad
        unidade eenheid jm едизм 单位 単位""",
    "price": """price unitprice priceperunit priceeach sellingprice sellprice saleprice salesprice
        netprice pricepaid actualprice shelfprice unitsellingprice itemprice productprice
        averageprice avgprice avgunitprice averageunitprice averagesellingprice avgsellingprice asp
        aur ppu prc px preis einzelpreis stuckpreis verkaufspreis vk precio preciounitario prix
        prixunitaire preco prezzo importounitario importeunitario prijs pris cena 단가 цена 单价
        价格 售价 単価 retailprice unitrate sellingrate unitamount unitvalue unitretail listprice
        regularprice baseprice rate rrp msrp mrp""",
    "units": """units unitssold unitsold quantity qty quantitysold qtysold soldqty soldunits
        salesunits unitsales salesqty saleqty salesquantity netunits netquantity netqty itemssold
        netitemssold quantityordered qtyordered orderquantity orderqty transactionqty totalunits
        totalquantity totalqty numberofunits numbersold numsold nosold stocksold sold salesvolume
        totalvolume qnty qte pcs pieces menge anzahl stuck stuckzahl absatz cantidad unidades
        quantite quantidade quantita aantal antal qtd qtde ilosc miktar adet колво количество 수량
        数量 销量 销售数量 销售量 件数 fkimg totalvol unitcount volume vol demand move movement
        count items""",
    "revenue": """netsales netrevenue nrevenue netamount revenue rev salesrevenue salesvalue
        salesamount salesamt saleamount valuesales dollarsales salesdollars turnover takings spend
        linetotal lineamount linevalue extendedprice extprice extendedamount
        extendedtotal netvalue totalrevenue totalsales sales
        weeklysales dailysales monthlysales grosssales grossrevenue gmv dollars umsatz erlos ventas
        ingresos importe ca chiffredaffaires montant receita vendas fatturato omzet gesamtpreis
        gesamtbetrag nettowert сумма 매출 금액 выручка 销售额 销售金额 金额 收入 营业额 売上
        importo importonetto importototale incasso ricavi netwr
        subtotal totalprice totalamount totalvalue amount amt total value betrag""",
    "cost": """unitcost costperunit costprice costeach costperitem cost itemcost productcost
        purchaseprice buyprice wholesaleprice landedcost standardcost cogs costofgoods
        costofgoodssold costofsales totalcost costs kosten einkaufspreis ek costo coste cout 成本
        进价 单位成本 wholesale wholesalecost tradeprice buyingprice purchasecost supplierprice
        vendorcost einstandspreis ekpreis prixdachat prixachat prixderevient preciodecompra
        preciocompra preciodecosto preciomayorista costounitario costeunitario custo custounitario
        precodecusto precodecompra prezzodiacquisto prezzoacquisto inkoopprijs kostprijs inkopspris
        cenazakupu koszt alisfiyati maliyet себестоимость закупочнаяцена ценазакупки оптоваяцена
        批发价格 批发价 批发单价 进货价 进货价格 进货单价 采购价 采购单价 進價 原価 仕入単価
        仕入価格 卸値 원가 매입가 도매가""",
    "loss_rate": """lossrate losspct wastagerate wastagepct wasterate wastepct shrinkrate shrinkpct
        shrinkagerate shrinkagepct spoilagerate spoilagepct schwundquote schwundpct tauxdeperte
        tauxdedemarque mermapct tasademerma 损耗率 損耗率 ロス率 廃棄率""",
    "profit": """profit grossprofit netprofit totalprofit gp margin grossmargin marginpct
        marginpercent profitmargin grossmarginpct gmpct gppct gm gewinn 利润 毛利""",
    "regular_price": """regularprice baseprice listprice normalprice fullprice originalprice
        compareatprice wasprice regprice standardprice rrp msrp mrp normalpreis listenpreis uvp
        原价 定価""",
    "stock": """stock stockonhand onhand soh inventory closingstock stocklevel instock outofstock
        oos stockout soldout bestand lagerbestand estoque existencias 库存 在庫""",
    "discount": "discountamount discountamt discountvalue discounts totaldiscount linediscount",
    "order": """orderid order orderno ordernumber ordernum orderref invoice invoiceno invoiceid
        invoicenumber transactionid transactionno transaction txnid receipt receiptno receiptid
        receiptnumber basketid ticketid ticketnumber billno bestellnummer pedido commande
        ordine 订单号 订单编号""",
    "status": """orderstatus status financialstatus cancelled canceled cancelledat canceledat
        void voided 订单状态 isreturn isrefund iscancelled iscanceled""",
    "offered": "offered onshelf available availability instock isavailable listed stocked ranged",
    "currency": "currency currencycode ccy curr wahrung moneda devise 币种",
}

# Shortened and plural words, which are spelt out where a header is in no list as it stands.
SHORT_FORMS = {
    "product": "prod prd",
    "name": "nm",
    "number": "nbr num",
    "description": "descrip descr dsc",
    "price": "prc px prices",
    "quantity": "qnt qnty quan quant quantities",
    "units": "unts eaches",
    "volume": "vol",
    "count": "cnt",
    "sales": "sls",
    "revenue": "rev revenues",
    "amount": "amt amnt",
    "value": "val",
    "total": "tot ttl",
    "extended": "ext",
}

# For headers that are in no list, such as "Qty shipped": whole words, then parts of words.
HINTS = {
    "date": (
        "date dt day week wk month period fecha data дата tarih",
        "datum 日期 売上日 年月 날짜",
    ),
    "location": (
        """store shop branch outlet location region depot dealer plant retailer grocer kiosk
        machine tienda sucursal magasin
        (?:point|punto)\\s(?:of\\s|de\\s)?(?:sale|vent[ea]|vendita) cent(?:er|re)\\sid""",
        "filial 门店 門市 店名 分店 店舗",
    ),
    "product": (
        """sku upc (?:product|item|article|meal|material)\\s(?:id|code|no|ref\\w*|identifier)""",
        "品编码 品编号 品コード",
    ),
    "product_name": (
        """name\\sof\\s(?:product|item) (?:product|item)\\s(?:name|detail|label) producto produit
        produto""",
        "artikelbez 品名",
    ),
    "price": (
        "price prc pricing retail$ precio prix preco prezzo prijs pris cena fiyat цена",
        "preis 单价 單價 単価 售价 价格",
    ),
    "units": (
        """qty quantity units sold$ unit\\s(?:sales|sls) sls\\su number\\sof\\sitems cantidad
        unidades quantite quantidade quantita aantal antal количество
        (?:sales|sls)\\s(?:vol(?:ume)?|count|cnt|pcs|pieces|cases)
        (?:no|num|number)\\s(?:of\\s)?sales""",
        "menge 数量 數量 销量 銷量",
    ),
    "revenue": (
        """revenue sales sls turnover dollars spent (?:amount|total)\\spaid ext(?:ended)?\\samount
        importe montant ventas ca\\s(?:ht|ttc) выручка""",
        "umsatz 金额 金額 销售额 銷售額",
    ),
    "cost": (
        r"""cogs (?:unit|avg|average|bottle)\scost cost\s(?:price|per\s(?:unit|item|kg|lb))
        (?:wholesale|buying|supplier)\s(?:unit\s)?(?:price|cost)(?:\sper\s\w+)?
        (?:prix|precio|preco|prezzo)\s\w+\s(?:achat|compra|acquisto) cena\szakupu цена\sзакуп\w+""",
        "成本 批发价 进货价 einkaufspreis inkoopprijs себестоимост закупочн",
    ),
    "loss_rate": (r"(?:loss|wast(?:ag)?e|shrink(?:age)?|spoilage)\s(?:rate|pct|percent)", "损耗率"),
    "regular_price": (
        r"(?:reg(?:ular)?|base|list|normal|full|original|usual|compare\sat)\s(?:\w+\s)?price",
        "",
    ),
    "stock": (
        r"(?:(?:in|out\sof)\s)?stock(?:\s?outs?)? inventory on\shand oos sold\sout",
        "库存",
    ),
    "profit": ("(?:operating|gross|net)\\s(?:profit|margin)", ""),
}

# Names that mean something else in a fuller file, and count only where figures are lacking.
LAST_RESORTS = {
    "price": "purchaseprice retail p sp sell each",
    "units": """cases packs pairs bottles numorders orders ordercount itemcntday itemcount cnt
        portions cups q n shipped sale vente verkauf verkoop venta venda продажи""",
    "revenue": """$ £ € net gross money paid totalcost purchaseamount transactionamount
        income receipts proceeds earnings sale vente verkauf verkoop venta venda продажи""",
}
